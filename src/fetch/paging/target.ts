import type { PageTarget, Targeted } from '../../core/clauses/pagination.js';
import { SqlxError } from '../../core/error.js';
import { percentDecoded } from '../../core/escapes.js';
import { formatJsonPath } from '../../core/json/json-path.js';
import type { ProbedValue } from '../../core/page-summary.js';
import { isSecretName } from '../../core/secrets.js';
import { isJson, jsonAt, withJsonAt } from '../json-edit.js';
import { isHome } from '../policy/security.js';
import { withParameter } from '../query.js';
import { type HttpRequest, headerValue } from '../request.js';

/** As the clause spells it. */
export function formatTarget(target: PageTarget): string {
  return `${target.kind} = ${quoted(target.kind === 'body' ? formatJsonPath(target.path) : target.name)}`;
}

export function quoted(text: string): string {
  return `'${text.replaceAll("'", "''").replaceAll('${', () => '$${')}'`;
}

/** The whole number that a request already has at the target. */
export function numberAt(request: HttpRequest, { target, template = '{}' }: Targeted): number | undefined {
  const [before = '', after = ''] = template.split('{}');
  const held = valueAt(request, target)?.text ?? '';
  const digits =
    held.startsWith(before) && held.endsWith(after) ? held.slice(before.length, held.length - after.length) : '';
  return /^\d{1,15}$/.test(digits) ? Number(digits) : undefined;
}

/** In a JSON body, a number is quoted if the one that it replaces was. */
export function withNumber(request: HttpRequest, targeted: Targeted, number: number): HttpRequest {
  const held = valueAt(request, targeted.target);
  return withValue(request, targeted, { kind: held?.kind === 'string' ? 'string' : 'number', text: String(number) });
}

/** `encoded` says that the value is percent-encoded already. */
export function withValue(
  request: HttpRequest,
  { target, template }: Targeted,
  value: ProbedValue,
  encoded = false,
): HttpRequest {
  if (value.text === '') {
    throw new SqlxError('FETCH', `The cursor is a JSON ${value.kind} that is too large, or that holds the records`, {
      hint: 'Point from at the value that the API wants back.',
    });
  }
  const plain = encoded ? percentDecoded(value.text) : value.text;
  const text = template === undefined ? plain : template.split('{}').join(plain);
  if (target.kind === 'param') {
    const spelling = encoded && template === undefined ? value.text.replace(/[&#]/g, encodeURIComponent) : undefined;
    return { ...request, url: withParameter(request.url, target.name, text, spelling).href };
  }
  if (target.kind === 'header') {
    const others = request.headers.filter(([name]) => name.toLowerCase() !== target.name.toLowerCase());
    return { ...request, headers: [...others, [target.name, text]] };
  }
  const json = value.kind === 'string' || template !== undefined ? JSON.stringify(text) : text;
  const body = withJsonAt(jsonBody(request, target), target.path, json);
  if (body !== undefined) return { ...request, body: { kind: 'text', text: body } };
  throw new SqlxError('SQL', `PAGINATE has ${formatTarget(target)}, but the BODY has no such place`, {
    hint: 'The path may add keys to an object, but cannot lead through another value or past the end of an array.',
  });
}

/** The request for a page after the first, which `url` may send elsewhere. Of the first URL, only credentials go along. */
export function laterRequest(first: HttpRequest, { url }: Targeted): HttpRequest {
  if (url === undefined) return first;
  if (!URL.canParse(url, first.url)) throw new SqlxError('SQL', 'The url of PAGINATE is not a valid URL');
  const home = new URL(first.url);
  let later = new URL(url, home);
  if (!isHome(later, home)) return { ...first, url: later.href };
  for (const [name, value] of home.searchParams)
    if (isSecretName(name) && !later.searchParams.has(name)) later = withParameter(later, name, value);
  return { ...first, url: Object.assign(later, { username: home.username, password: home.password }).href };
}

/** Equal for two pages of one source exactly when they ask the same. */
export function requestKey({ url, headers, body }: HttpRequest): string {
  return JSON.stringify([url.replace(/#.*/, ''), headers, body?.kind === 'text' ? body.text : '']);
}

function valueAt(request: HttpRequest, target: PageTarget): ProbedValue | undefined {
  if (target.kind === 'body') return jsonAt(jsonBody(request, target), target.path);
  const text =
    target.kind === 'param'
      ? new URL(request.url).searchParams.get(target.name)
      : headerValue(request.headers, target.name.toLowerCase());
  return typeof text === 'string' ? { kind: 'string', text } : undefined;
}

function jsonBody({ body }: HttpRequest, target: PageTarget): string {
  if (body?.kind === 'text' && isJson(body.text)) return body.text;
  throw new SqlxError('SQL', `PAGINATE has ${formatTarget(target)}, but the BODY is not valid JSON`, {
    hint: "Fix the BODY, or page through the URL with param = 'name'.",
  });
}
