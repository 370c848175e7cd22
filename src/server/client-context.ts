import { normalizePattern } from '../config/host-pattern.js';
import { SqlxError } from '../core/error.js';
import { VERSION } from '../core/version.js';
import { parseFormat } from '../output/format.js';
import type { ClientContext } from './protocol.js';
import {
  amount,
  either,
  exactly,
  flag,
  isObject,
  listOf,
  object,
  optional,
  positive,
  recordOf,
  type ShapeCheck,
  text,
} from './shape.js';

const restriction = (value: ShapeCheck): ShapeCheck => object({ value, file: optional(text) });
const pattern: ShapeCheck = (value) => typeof value === 'string' && normalizePattern(value) !== undefined;
const url: ShapeCheck = (value) => typeof value === 'string' && /^https?:/i.test(value) && URL.canParse(value);
const format: ShapeCheck = (value) => typeof value === 'string' && parseFormat(value) === value;
const width: ShapeCheck = (value) => Number.isInteger(value) && Number(value) > 0 && Number(value) <= 0xffff;
const rateLimit = object({
  requestsPerMinute: optional(positive),
  burstSize: optional(positive),
  maxConcurrency: optional(positive),
});
const secret = either(
  object({ kind: exactly('env'), name: text }),
  object({ kind: exactly('token'), name: text, value: text }),
);
/** Only these schemes: the others would let a client name the server's key files, saved logins or AWS role. */
const auth = either(
  object({ secret, file: text, kind: exactly('bearer') }),
  object({ secret, file: text, kind: exactly('api_key'), place: exactly('header', 'param'), name: text }),
  object({ secret, file: text, kind: exactly('basic'), username: text }),
  object({
    secret,
    file: text,
    kind: exactly('oauth2'),
    tokenUrl: url,
    clientId: text,
    scope: optional(text),
    params: optional(recordOf(text)),
  }),
);

const CONTEXT = object({
  version: text,
  timeZone: text,
  refresh: optional(flag),
  offline: optional(flag),
  cacheDirectory: optional(text),
  localTables: listOf(text),
  settings: object({
    security: object({
      allowedDomains: listOf(restriction(listOf(pattern))),
      requireHttps: restriction(flag),
      maxResponseBytes: restriction(positive),
      timeoutSeconds: restriction(positive),
    }),
    retry: object({ maxRetries: amount, maxWaitSeconds: amount }),
    rateLimit,
    endpoints: listOf(
      object({ pattern, auth: optional(auth), allowHttp: flag, rateLimit, cacheSeconds: optional(amount) }),
    ),
  }),
  cache: object({
    enabled: flag,
    defaultSeconds: amount,
    staleIfErrorSeconds: amount,
    rules: object({ historical_data: amount, today_data: amount, production_url: amount, staging_url: amount }),
    levels: object({ result: flag, cte: flag, subquery: flag, expression: flag }),
  }),
  credentials: recordOf(text),
  secrets: listOf(text),
  escapeFormulas: optional(flag),
  maxRows: optional(positive),
  terminal: optional(object({ width, color: flag })),
  fileFormat: optional(format),
} satisfies Record<keyof ClientContext, ShapeCheck>);

/** Asking `Intl` takes longer than a cached query. */
const knownZones = new Set<string>();

/** Refuses what this server could not answer as the client's own run would. */
export function checkClientContext(value: unknown, cacheDirectory: string): ClientContext {
  if (isObject(value) && value.version !== VERSION) refuse(`It runs another version of sqlx, ${VERSION}`);
  if (!CONTEXT(value)) refuse('"client" is only for sqlx run --connect');
  const client = value as ClientContext;
  if ((client.cacheDirectory ?? cacheDirectory) !== cacheDirectory) refuse('It keeps its cache in another folder');
  try {
    const timeZone = client.timeZone.toLowerCase();
    if (!knownZones.has(timeZone)) new Intl.DateTimeFormat('en', { timeZone });
    knownZones.add(timeZone);
  } catch {
    refuse(`It does not know the time zone ${client.timeZone}`);
  }
  return client;
}

function refuse(message: string): never {
  throw new SqlxError('USAGE', message);
}
