import type { PageTarget, Targeted } from '../../core/clauses/pagination.js';
import { SqlxError } from '../../core/error.js';
import { percentDecoded } from '../../core/escapes.js';
import { formatJsonPath, keyStep } from '../../core/json/json-path.js';
import type { ProbedValue } from '../../core/page-summary.js';
import { isSecretName } from '../../core/secrets.js';
import { jsonAt } from '../json-edit.js';
import { isHome } from '../policy/security.js';
import { withParameter } from '../query.js';
import { type HttpRequest, headerValue, type RequestBody } from '../request.js';
import { bodyValueAt, withBodyValue } from './body.js';

const PLACEHOLDER = /\{(?:\+(\d+))?\}/g;

/** As the clause spells it. */
export function formatTarget(target: PageTarget): string {
  if (target.kind === 'body') return `body = ${quoted(isSpread(target) ? '*' : formatJsonPath(target.path))}`;
  const field = target.kind === 'param' && target.path ? `, field = ${quoted(formatJsonPath(target.path))}` : '';
  return `${target.kind} = ${quoted(target.name)}${field}`;
}

/** Whether the target is `param = '*'` or `body = '*'`, which send each member of an object under its own name. */
export function isSpread(target: PageTarget): boolean {
  return target.kind === 'body' ? formatJsonPath(target.path) === formatJsonPath([keyStep('*')]) : target.name === '*';
}

export function quoted(text: string): string {
  return `'${text.replaceAll("'", "''").replaceAll('${', () => '$${')}'`;
}

/** The whole number that a request already has at the target. */
export function numberAt(request: HttpRequest, { target, template = '{}' }: Targeted): number | undefined {
  const [before = '', after = ''] = template.replace(/\{\+\d+\}.*/, '').split('{}');
  const held = valueAt(request, target)?.text ?? '';
  const [, digits, rest] = (held.startsWith(before) && /^(\d{1,15})(?!\d)(.*)$/s.exec(held.slice(before.length))) || [];
  return rest === after || (after && rest?.startsWith(after)) ? Number(digits) : undefined;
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
  if (isSpread(target)) return withMembers(request, target, value);
  const plain = encoded ? percentDecoded(value.text) : value.text;
  const text =
    template?.replace(PLACEHOLDER, (_, more) => (more ? String(Number(plain) + Number(more)) : plain)) ?? plain;
  if (target.kind === 'header') {
    const others = request.headers.filter(([name]) => name.toLowerCase() !== target.name.toLowerCase());
    return { ...request, headers: [...others, [target.name, text]] };
  }
  if (target.kind === 'param' && !target.path) {
    const spelling = encoded && template === undefined ? value.text.replace(/[&#]/g, encodeURIComponent) : undefined;
    return { ...request, url: withParameter(request.url, target.name, text, spelling).href };
  }
  const kind = template === undefined ? value.kind : 'string';
  const body = withBodyValue(holderOf(request, target), target.path ?? [], { kind, text });
  if (body && target.kind === 'body') return { ...request, body };
  if (body?.kind === 'text' && target.kind === 'param')
    return { ...request, url: withParameter(request.url, target.name, body.text).href };
  const holder = target.kind === 'body' ? 'the BODY' : 'that parameter';
  throw new SqlxError('SQL', `The clause has ${formatTarget(target)}, but ${holder} has no such place`, {
    hint: 'It must be valid JSON, a form or XML. A path may add a key to an object, a field to a form, or an element to one that is there.',
  });
}

function withMembers(request: HttpRequest, target: PageTarget, { kind, text }: ProbedValue): HttpRequest {
  if (kind !== 'object') {
    const message = `${formatTarget(target)} sends the members of an object, but the cursor is a ${kind}`;
    throw new SqlxError('FETCH', message, { hint: 'Point from at the object, or name the parameter.' });
  }
  return Object.keys(JSON.parse(text)).reduce((sent, name) => {
    const member = jsonAt(text, [keyStep(name)]);
    if (!member?.text || member.kind === 'null' || name === '*') return sent;
    // A query string has no nesting, so an object that groups the members is spread too.
    if (member.kind === 'object' && target.kind === 'param') return withMembers(sent, target, member);
    const own: PageTarget = target.kind === 'body' ? { kind: 'body', path: [keyStep(name)] } : { kind: 'param', name };
    return withValue(sent, { target: own }, member);
  }, request);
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
  return JSON.stringify([url.replace(/#.*/, ''), headers, body]);
}

function valueAt(request: HttpRequest, target: PageTarget): ProbedValue | undefined {
  if (target.kind === 'body' || (target.kind === 'param' && target.path))
    return bodyValueAt(holderOf(request, target), target.path ?? []);
  const text =
    target.kind === 'param'
      ? new URL(request.url).searchParams.get(target.name)
      : headerValue(request.headers, target.name.toLowerCase());
  return typeof text === 'string' ? { kind: 'string', text } : undefined;
}

/** What a target's path leads into: the body, or the JSON in a parameter. */
function holderOf({ url, body }: HttpRequest, target: PageTarget): RequestBody | undefined {
  return target.kind === 'body' ? body : { kind: 'text', text: new URL(url).searchParams.get(target.name) || '{}' };
}
