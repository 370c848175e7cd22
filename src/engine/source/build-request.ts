import { existsSync } from 'node:fs';
import { type ErrorCode, SqlxError } from '../../core/error.js';
import { percentDecoded } from '../../core/escapes.js';
import { fileUrlPath } from '../../core/file-url.js';
import type { FormPart, HttpRequest } from '../../fetch/request.js';
import { checkJoinedUrl, percentEncode } from '../../transpile/placement.js';
import type { Value, WebClauses } from '../../transpile/plan.js';
import type { Services } from '../services.js';
import type { Evaluated } from './evaluate.js';

function wrong(code: ErrorCode, message: string, { span }: Value, hint?: string): SqlxError {
  return new SqlxError(code, message, { span, hint });
}

function required(values: Evaluated, value: Value, what: string): string {
  const text = values.texts(value)[0];
  if (text !== null && text !== undefined) return text;
  throw wrong('SQL', `${what} is NULL`, value, 'A subquery with no rows is NULL, and so is text joined to a NULL.');
}

/** The absolute path that a `file:` URL names. */
export function buildPath(web: WebClauses, values: Evaluated, { readable }: Pick<Services, 'readable'>): string {
  const spelt = fileUrlPath(required(values, web.url, 'The URL'));
  const path = readable(percentDecoded(spelt));
  // A name with a percent sign is as often pasted as it is encoded.
  return spelt.includes('%') && !existsSync(path) && existsSync(readable(spelt)) ? readable(spelt) : path;
}

/** Puts a request together, and makes its secrets known. */
export function buildRequest(
  web: WebClauses,
  values: Evaluated,
  { reporter, readable }: Pick<Services, 'reporter' | 'readable'>,
): { request: HttpRequest; url: URL } {
  const { secrets } = reporter;
  const text = required(values, web.url, 'The URL');
  const headers = web.headers.map(({ name, value }) => [name, required(values, value, `The header ${name}`)] as const);
  const body = web.body && required(values, web.body, 'The body');
  const query: string[] = [];
  for (const { name, value } of web.params)
    for (const item of values.texts(value))
      if (item !== null) query.push(`${percentEncode(name)}=${percentEncode(item)}`);
  const parts = web.form.map(({ kind, name, value }): FormPart => {
    const given = required(values, value, `The form's ${name}`);
    return kind === 'file' ? { kind, name, path: readable(given) } : { kind, name, value: given };
  });
  const fields = parts.filter((part) => part.kind === 'field');
  secrets.addRequest({ url: text, headers, body, fields });
  if (query.length > 0) secrets.addRequest({ url: `?${query.join('&')}` });

  const broken = web.headers.find((_, index) => /[\r\n\0]/.test(headers[index]?.[1] ?? ''));
  if (broken)
    throw wrong(
      'SQL',
      `The header ${broken.name} holds a line break`,
      broken.value,
      'Remove it, with trim() if need be.',
    );
  const url = parseUrl(text, web.url);
  if (text.includes('#')) url.hash = '';
  if (query.length > 0) url.search = [url.search.replace(/&$/, ''), ...query].filter(Boolean).join('&');
  const request: HttpRequest = {
    method: web.method,
    url: url.href,
    headers,
    body: body !== undefined ? { kind: 'text', text: body } : parts.length > 0 ? { kind: 'form', parts } : undefined,
    timeoutSeconds: web.timeoutSeconds,
    isRead: (web.cacheSeconds ?? 0) > 0,
    rules: web.rules,
  };
  return { request, url };
}

function parseUrl(text: string, value: Value): URL {
  try {
    if (value.kind === 'expression') checkJoinedUrl(text, value.written);
  } catch (error) {
    throw error instanceof SqlxError ? error.with({ span: value.span }) : error;
  }
  const url = URL.parse(text);
  const protocol = url?.protocol;
  if (url && (protocol === 'http:' || protocol === 'https:')) return url;
  if (protocol === 'file:') {
    const hint = "Spell out the scheme in the script, as in URL 'file://${PATH}' or URL 'file://' || path.";
    throw wrong('POLICY', 'A file: URL that comes from a variable or from data is not read', value, hint);
  }
  const shown = value.kind === 'text' ? value.written : text;
  const hint = 'It must start with https://, http:// or file://, and have a valid host and port.';
  throw wrong(
    'SQL',
    `'${shown.length > 200 ? `${shown.slice(0, 200)}…` : shown}' is not a URL that sqlx can fetch`,
    value,
    hint,
  );
}
