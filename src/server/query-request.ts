import { parseLifetime } from '../core/duration.js';
import { SqlxError } from '../core/error.js';
import { suggest } from '../core/suggestion.js';
import { parseFormat } from '../output/format.js';
import { checkClientContext } from './client-context.js';
import { decodeRequest, type QueryRequest } from './protocol.js';
import { isObject } from './shape.js';

const FIELDS = ['query', 'vars', 'format', 'cache_hint', 'strict'];
const UTF8 = new TextDecoder('utf-8', { fatal: true });
const EXAMPLE = 'Send JSON like {"query": "SELECT 1"}.';

/** Reads the body of `POST /query`. A field that is null counts as absent. */
export function parseQueryRequest(bytes: Uint8Array, cacheDirectory: string): QueryRequest {
  const body = parseBody(bytes);
  const stranger = Object.keys(body).find((name) => name !== 'client' && !FIELDS.includes(name));
  if (stranger !== undefined) {
    const shown = stranger.slice(0, 40);
    throw wrong(`There is no field "${shown}"`, suggest(shown, FIELDS, 'The fields'));
  }
  const { query, vars, format, cache_hint: hint, strict, client } = body;
  if (typeof query !== 'string' || (query.trim() === '' && client === undefined))
    throw wrong('"query" must be SQL, as a string', EXAMPLE);
  if (typeof (format ?? '') !== 'string') throw wrong('"format" must be a string', 'Write it like "format": "csv".');
  if (typeof (strict ?? false) !== 'boolean') throw wrong('"strict" must be true or false');
  return {
    query,
    strict: typeof strict === 'boolean' ? strict : undefined,
    vars: parseVariables(vars ?? {}),
    format: parseFormat(String(format ?? 'json')),
    cacheHint: hint === undefined || hint === null ? undefined : parseHint(hint),
    client: client === undefined ? undefined : checkClientContext(client, cacheDirectory),
  };
}

function parseBody(bytes: Uint8Array): Readonly<Record<string, unknown>> {
  let body: unknown;
  try {
    body = decodeRequest(UTF8.decode(bytes));
  } catch {
    // The parser's own message quotes the body, which may hold a secret.
    throw wrong('The body is not valid JSON in UTF-8', EXAMPLE);
  }
  if (!isObject(body)) throw wrong('The body is not a JSON object', EXAMPLE);
  return body;
}

/** Any other number may have lost digits in parsing, so it has to come as a string. */
function parseVariables(vars: unknown): Record<string, string> {
  const hint = 'Write it like "vars": {"DAY": "2025-09-25", "RATE": "1.10"}.';
  if (!isObject(vars)) throw wrong('"vars" must be an object', hint);
  const entries = Object.entries(vars).map(([name, value]) => {
    if (typeof value === 'string' || typeof value === 'boolean' || Number.isSafeInteger(value))
      return [name, String(value)];
    throw wrong(`The variable ${name.slice(0, 40)} must be a string, a boolean or an integer of up to 15 digits`, hint);
  });
  return Object.fromEntries(entries);
}

function parseHint(hint: unknown): number {
  const seconds = typeof hint === 'string' || typeof hint === 'number' ? parseLifetime(String(hint)) : undefined;
  if (seconds === undefined) throw wrong('"cache_hint" is not a duration', 'Write it like "90s", "15m" or "1h".');
  return seconds;
}

function wrong(message: string, hint?: string): SqlxError {
  return new SqlxError('USAGE', message, { hint });
}
