import { z } from 'zod';
import { normalizePattern } from '../config/host-pattern.js';
import type { Settings } from '../config/settings.js';
import { SqlxError } from '../core/error.js';
import { ifPossible } from '../core/files/private-files.js';
import { VERSION } from '../core/version.js';
import { formatNamed, type OutputFormat } from '../output/format.js';

const [text, flag] = [z.string(), z.boolean()];
const amount = z.number().min(0).or(z.literal(Infinity));
const positive = z.number().positive().or(z.literal(Infinity));
const pattern = text.refine((value) => normalizePattern(value) !== undefined);
const listOf = <Item extends z.ZodType>(item: Item) => z.array(item).readonly();
const restriction = <Value extends z.ZodType>(value: Value) => z.object({ value, file: text.optional() });
const rateLimit = z.object({ requestsPerMinute: positive, burstSize: positive, maxConcurrency: positive });
const secret = z.union([
  z.object({ kind: z.literal('env'), name: text }),
  z.object({ kind: z.literal('token'), name: text, value: text }),
]);
/** Any other member, such as an `env` to read the secret from, is dropped. */
const scheme = z.object({ secret, file: text });
/** Only these schemes: the others would let a client name the server's key files, saved logins or AWS role. */
const auth = z.union([
  scheme.extend({ kind: z.literal('bearer') }),
  scheme.extend({ kind: z.literal('api_key'), headerName: text.optional(), paramName: text.optional() }),
  scheme.extend({ kind: z.literal('basic'), username: text }),
  scheme.extend({
    kind: z.literal('oauth2'),
    tokenUrl: z.url({ protocol: /^https?$/ }),
    clientId: text,
    scope: text.optional(),
    params: z.record(text, text).optional(),
  }),
]);
const endpoint = z.strictObject({
  pattern,
  auth: auth.optional(),
  allowHttp: flag,
  rateLimit: rateLimit.partial(),
  cacheSeconds: amount.optional(),
});

const CONTEXT = z.strictObject({
  version: text,
  timeZone: text,
  options: z
    .strictObject({
      refresh: flag,
      offline: flag,
      strict: flag,
      allowPartial: flag,
      noPushdown: flag,
      maxRequests: amount,
    })
    .partial(),
  /** A folder that the server's cache must be in. */
  cacheDirectory: text.optional(),
  /** In lower case, the words of the script that name a table's file on the client's machine. */
  localTables: listOf(text),
  settings: z.strictObject({
    security: z.strictObject({
      allowedDomains: listOf(restriction(listOf(pattern))),
      requireHttps: restriction(flag),
      maxResponseBytes: restriction(positive),
      timeoutSeconds: restriction(positive),
    }),
    retry: z.strictObject({ maxRetries: amount, maxWaitSeconds: amount }),
    rateLimit: rateLimit.partial(),
    endpoints: listOf(endpoint),
  }),
  cache: z.strictObject({
    enabled: flag,
    defaultSeconds: amount,
    staleIfErrorSeconds: amount,
    rules: z.record(z.enum(['historical_data', 'today_data', 'production_url', 'staging_url']), amount),
    levels: z.record(z.enum(['result', 'cte', 'subquery', 'expression']), flag),
  }),
  /** The variables that the endpoints' credentials name. */
  credentials: z.record(text, text),
  /** Values to mask, since only the client knows which came from its environment. */
  secrets: listOf(text),
  escapeFormulas: flag.optional(),
  /** In the file that the last result goes to, cells that a spreadsheet would run get a mark. */
  guardsFormulas: flag.optional(),
  maxRows: positive.optional(),
  terminal: z.object({ width: z.int().min(1).max(0xffff), color: flag }).optional(),
  /** The format of the file that the last result goes to. */
  fileFormat: z.custom<OutputFormat>((value) => typeof value === 'string' && formatNamed(value) === value).optional(),
});

/** What a run would take from the client's process, flags and settings. */
export type ClientContext = Omit<z.infer<typeof CONTEXT>, 'settings'> & {
  readonly settings: Pick<Settings, 'security' | 'retry' | 'rateLimit' | 'endpoints'>;
};

/** Refuses what this server could not answer as the client's own run would. */
export function checkClientContext(value: unknown, cacheDirectory: string): ClientContext {
  const { version = VERSION } = z.object({ version: text }).safeParse(value).data ?? {};
  if (version !== VERSION) refuse(`It runs another version of sqlx, ${VERSION}`);
  const client = CONTEXT.safeParse(value).data ?? refuse('"client" is only for sqlx run --connect');
  if ((client.cacheDirectory ?? cacheDirectory) !== cacheDirectory) refuse('It keeps its cache in another folder');
  if (!ifPossible(() => new Intl.DateTimeFormat('en', { timeZone: client.timeZone })))
    refuse(`It does not know the time zone ${client.timeZone}`);
  return client;
}

function refuse(message: string): never {
  throw new SqlxError('USAGE', message);
}
