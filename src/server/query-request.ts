import { z } from 'zod';
import { parseLifetime } from '../core/duration.js';
import { SqlxError } from '../core/error.js';
import { ifPossible } from '../core/files/private-files.js';
import { parseFormat } from '../output/format.js';
import { checkClientContext } from './client-context.js';
import { decodeRequest, type QueryRequest } from './protocol.js';

const UTF8 = new TextDecoder('utf-8', { fatal: true });
const EXAMPLE =
  'Send JSON like {"query": "SELECT 1"}. Other fields look like "vars": {"RATE": "1.10"}, "format": "csv", "cache_hint": "15m" and "strict": true.';
const NO_SQL = '"query" must be SQL, as a string';

/** Any other number may have lost digits in parsing, so it has to come as a string. */
const VARIABLE = z.custom((value) => /^(?:string|boolean)$/.test(typeof value) || Number.isSafeInteger(value), {
  error: ({ path }) =>
    `The variable ${String(path?.at(-1))} must be a string, a boolean or an integer of up to 15 digits`,
});
const LIFETIME = z.coerce.string().transform(parseLifetime);
/** A field that is null counts as absent. */
const optional = <Type extends z.ZodType>(type: Type) => type.nullish().transform((value) => value ?? undefined);
const BODY = z.strictObject(
  {
    query: z.string(NO_SQL),
    vars: optional(z.record(z.string(), VARIABLE.transform(String), '"vars" must be an object')),
    format: optional(z.string('"format" must be a string')),
    cache_hint: optional(LIFETIME.refine((seconds) => seconds !== undefined, '"cache_hint" is not a duration')),
    strict: optional(z.boolean('"strict" must be true or false')),
    allow_partial: optional(z.boolean('"allow_partial" must be true or false')),
    max_requests: optional(z.int('"max_requests" must be a whole number').min(0)),
    restart: optional(z.boolean('"restart" must be true or false')),
    unsure: optional(z.enum(['resend', 'skip'], '"unsure" must be "resend" or "skip"')),
    client: z.unknown().optional(),
  },
  {
    error: (issue) =>
      issue.code === 'unrecognized_keys' ? `There is no field "${issue.keys[0]}"` : 'The body is not a JSON object',
  },
);

/** Reads the body of `POST /query`. */
export function parseQueryRequest(bytes: Uint8Array, cacheDirectory: string): QueryRequest {
  // The parser's own message quotes the body, which may hold a secret.
  const json = ifPossible(() => decodeRequest(UTF8.decode(bytes)));
  if (json === undefined) throw wrong('The body is not valid JSON in UTF-8');
  const { data, error } = BODY.safeParse(json);
  // An unknown field comes last, and is the likely cause of a missing one.
  if (!data) throw wrong(error.issues.at(-1)?.message.slice(0, 200) ?? '');
  const { query, vars = {}, format = 'json', client, cache_hint, allow_partial, max_requests, ...options } = data;
  if (query.trim() === '' && client === undefined) throw wrong(NO_SQL);
  return {
    query,
    vars,
    format: parseFormat(format),
    options: { ...options, cacheHint: cache_hint, allowPartial: allow_partial, maxRequests: max_requests },
    client: client === undefined ? undefined : checkClientContext(client, cacheDirectory),
  };
}

function wrong(message: string): SqlxError {
  return new SqlxError('USAGE', message, { hint: EXAMPLE });
}
