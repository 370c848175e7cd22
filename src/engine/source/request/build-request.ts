import { existsSync } from 'node:fs';
import { type ErrorCode, SqlxError } from '../../../core/error.js';
import { percentDecoded } from '../../../core/escapes.js';
import { fileUrlPath } from '../../../core/files/file-url.js';
import type { Secrets } from '../../../core/secrets.js';
import type { FormPart, Header, HttpRequest } from '../../../fetch/request.js';
import { checkJoinedUrl, percentEncode } from '../../../transpile/clauses/placement.js';
import type { SourceSpec, Value } from '../../../transpile/plan.js';
import type { Services } from '../../services.js';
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
export function buildPath(web: SourceSpec, values: Evaluated, { readable }: Services): string {
  const spelt = fileUrlPath(required(values, web.url, 'The URL'));
  const path = readable(percentDecoded(spelt));
  // A name with a percent sign is as often pasted as it is encoded.
  return spelt.includes('%') && !existsSync(path) && existsSync(readable(spelt)) ? readable(spelt) : path;
}

/** Puts a request together, and makes its secrets known. */
export function buildRequest(web: SourceSpec, values: Evaluated, services: Services): HttpRequest {
  const { secrets } = services.reporter;
  const { method, timeoutSeconds, rules } = web;
  const text = required(values, web.url, 'The URL');
  secrets.addRequest({ url: text });
  const headers = web.headers.length > 0 ? buildHeaders(web, values, secrets) : [];
  const query = web.params.length > 0 ? buildQuery(web, values, secrets) : '';
  const body = web.body || web.form.length > 0 ? buildBody(web, values, services) : undefined;
  const url = parseUrl(text, web.url);
  // Each change to a URL has it parsed again.
  if (text.includes('#')) url.hash = '';
  if (query) url.search = [url.search.replace(/&$/, ''), query].filter(Boolean).join('&');
  return { method, url: url.href, headers, body, timeoutSeconds, rules };
}

function buildHeaders(web: SourceSpec, values: Evaluated, secrets: Secrets): Header[] {
  const headers = web.headers.map(({ name, value }) => [name, required(values, value, `The header ${name}`)] as const);
  secrets.addRequest({ headers });
  const broken = web.headers.find((_, index) => /[\r\n\0]/.test(headers[index]?.[1] ?? ''));
  if (!broken) return headers;
  const hint = 'Remove it, with trim() if need be.';
  throw wrong('SQL', `The header ${broken.name} holds a line break`, broken.value, hint);
}

function buildQuery(web: SourceSpec, values: Evaluated, secrets: Secrets): string {
  const fields: string[] = [];
  for (const { name, value } of web.params)
    for (const item of values.texts(value))
      if (item !== null) fields.push(`${percentEncode(name)}=${percentEncode(item)}`);
  const query = fields.join('&');
  secrets.addRequest({ url: `?${query}` });
  return query;
}

function buildBody(web: SourceSpec, values: Evaluated, { reporter, readable }: Services): HttpRequest['body'] {
  const { secrets } = reporter;
  if (web.body) {
    const text = required(values, web.body, 'The body');
    secrets.addRequest({ body: text });
    return { kind: 'text', text };
  }
  const parts = web.form.map(({ kind, name, value }): FormPart => {
    const given = required(values, value, `The form's ${name}`);
    return kind === 'file' ? { kind, name, path: readable(given) } : { kind, name, value: given };
  });
  secrets.addRequest({ fields: parts.filter((part) => part.kind === 'field') });
  return { kind: 'form', parts };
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
  const written = value.kind === 'text' ? value.written : text;
  const shown = written.length > 200 ? `${written.slice(0, 200)}…` : written;
  const hint = 'It must start with https://, http:// or file://, and have a valid host and port.';
  throw wrong('SQL', `'${shown}' is not a URL that sqlx can fetch`, value, hint);
}
