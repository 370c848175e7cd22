import type { PageTarget } from '../../core/clauses/pagination.js';
import { formatJsonPath, keyStep } from '../../core/json/json-path.js';
import { parameterRole } from '../../core/vocabulary/paging-parameters.js';
import type { Role } from '../../core/vocabulary/roles.js';
import { graphqlQuery, readsBackwards } from '../graphql.js';
import { type HttpRequest, headerValue, type RequestBody } from '../request.js';
import { bodyKind, bodyValues } from './body.js';
import { withNumber } from './target.js';

/** A parameter of a request, a value in its body or in a parameter's JSON, or a variable of its GraphQL query. */
interface Parameter {
  readonly name: string;
  readonly target: PageTarget;
  readonly role?: Role;
  readonly value?: string;
}

export function parametersOf(request: HttpRequest): Parameter[] {
  const isXml = bodyKind(request.body) === 'xml';
  const inside = (body: RequestBody | undefined, holder?: string): Parameter[] =>
    bodyValues(body).map(({ names, text }) => {
      const [name = '', path] = [names.at(-1), names.map(keyStep)];
      const role = parameterRole(isXml ? name : [holder ?? [], names].flat().join('.'));
      const target: PageTarget = holder ? { kind: 'param', name: holder, path } : { kind: 'body', path };
      return { name, value: text.trim(), role, target };
    });
  const inQuery = [...new URL(request.url).searchParams].flatMap(([name, value]): Parameter[] =>
    value.startsWith('{')
      ? inside({ kind: 'text', text: value }, name)
      : [{ name, value, role: parameterRole(name), target: { kind: 'param', name } }],
  );
  const all = [...inside(request.body), ...inQuery];
  const query = graphqlQuery(request);
  if (query === undefined) return all;
  // A variable is known by the argument that it is passed to, as in `after: $c`.
  return [...query.matchAll(/(\w+)\s*:\s*\$(\w+)/g)].map(([, argument = '', name = '']) => ({
    name,
    value: all.find((given) => given.name === name)?.value,
    role:
      argument === 'before' && readsBackwards(request) ? 'cursor' : (parameterRole(argument) ?? parameterRole(name)),
    target:
      request.method === 'GET'
        ? { kind: 'param', name: 'variables', path: [keyStep(name)] }
        : { kind: 'body', path: [keyStep('variables'), keyStep(name)] },
  }));
}

/** Where parameters of these names, which the request does not have, could be added. */
export function newTargets(request: HttpRequest, names: readonly string[]): PageTarget[] {
  // A GraphQL query takes only the variables that it declares.
  if (graphqlQuery(request) !== undefined) return [];
  const parameters = parametersOf(request);
  const { body } = request;
  const isOpen = bodyKind(body) === 'form' || (body?.kind === 'text' && bodyKind(body) && /^\s*\{/.test(body.text));
  // A position stands beside the size, as in {"paging": {"limit": 50}}, or among the arguments of a remote call.
  const isArgument = ({ target }: Parameter): boolean =>
    target.kind === 'body' && /^params\./.test(formatJsonPath(target.path));
  const neighbour = (parameters.find(({ role }) => role === 'size') ?? parameters.find(isArgument))?.target;
  const top = isOpen ? ({ kind: 'body', path: [] } as const) : undefined;
  const place = neighbour && 'path' in neighbour && bodyKind(body) !== 'xml' ? neighbour : top;
  const fresh = names.filter((name) => !parameters.some((each) => each.name === name));
  const inQuery = fresh.map((name) => ({ kind: 'param', name }) as const);
  if (!place?.path) return inQuery;
  const outer = place.path.slice(0, -1);
  // A POST may take its position in the query string all the same.
  return [...fresh.map((name) => ({ ...place, path: [...outer, keyStep(name)] })), ...inQuery];
}

/** The range of records, such as `items=0-24`, that a request asks for in its Range header. */
export function rangeOf({ headers }: HttpRequest): { unit: string; first: number; size?: number } | undefined {
  const [, unit = '', first, last] = /^(?!bytes)(\w+=|)(\d+)-(\d*)$/.exec(headerValue(headers, 'range') ?? '') ?? [];
  return first ? { unit, first: Number(first), size: last ? Number(last) - Number(first) + 1 : undefined } : undefined;
}

/** The whole number that the request gives for a page size, a page or an offset. */
export function numberFor(parameters: readonly Parameter[], wanted: Role): PageSize | undefined {
  // `from` and `start` more often hold a year or a time.
  const isCount = ({ name, value = '' }: Parameter): boolean =>
    (/^(?:from|start)$/i.test(name) ? /^\d{1,3}$/ : /^\d{1,9}$/).test(value);
  const found = parameters.find((parameter) => parameter.role === wanted && isCount(parameter));
  return found && { target: found.target, value: Number(found.value) };
}

/** A page size, and where in a request it goes. */
export interface PageSize {
  readonly target: PageTarget;
  readonly value: number;
}

export function withSize(request: HttpRequest, size: PageSize | undefined): HttpRequest {
  return size ? withNumber(request, size, size.value) : request;
}

export interface RequestedRange {
  readonly requestedSize?: number;
  readonly requestedPage?: number;
  readonly requestedOffset?: number;
  /** How many items come before the page or offset that the request names, as far as that can be told. */
  readonly skipped: number;
  /** The request starts at a cursor, so it cannot be told. */
  readonly isFromCursor: boolean;
  /** It has a parameter that is not about pages, which a total may leave out of account. */
  readonly mayFilter: boolean;
  /** OData's `$top` limits the whole result. With `$skip=0` beside it, it is meant as the size of a first page. */
  readonly limit?: number;
}

/** `unsent` is how many items of the stated total the response lacks. */
export function requestedRange(request: HttpRequest, statedSize?: number, unsent = 0): RequestedRange {
  const parameters = parametersOf(request);
  const requestedSize = numberFor(parameters, 'size')?.value ?? rangeOf(request)?.size;
  const requestedPage = numberFor(parameters, 'page')?.value;
  // These names have other meanings too, so they are an offset only where that accounts for the total.
  const fitsTotal = parameters.some(
    ({ name, value }) => /^(?:index|position|begin)$/i.test(name) && value === `${unsent}`,
  );
  const requestedOffset = numberFor(parameters, 'offset')?.value ?? (unsent > 0 && fitsTotal ? unsent : undefined);
  const pages = Math.max(0, (requestedPage ?? 1) - 1);
  const skipped = requestedOffset ?? rangeOf(request)?.first ?? pages * (statedSize ?? requestedSize ?? 0);
  const isFromCursor = parameters.some(({ role, value }) => role === 'cursor' && value && value !== '*');
  const mayFilter = parameters.some(({ role }) => !role);
  const limit = requestedOffset !== 0 && parameters.some(({ name }) => name === '$top') ? requestedSize : undefined;
  return { requestedSize, requestedPage, requestedOffset, skipped, isFromCursor, mayFilter, limit };
}
