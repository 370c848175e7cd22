import type { PageTarget } from '../../core/clauses/pagination.js';
import { parameterRole } from '../../core/vocabulary/paging-parameters.js';
import type { Role } from '../../core/vocabulary/roles.js';
import { graphqlQuery } from '../graphql.js';
import { isJson } from '../json-edit.js';
import type { HttpRequest } from '../request.js';
import { keyStep } from '../response/fields.js';

/** A parameter of a request, a member of its JSON body, or a variable of its GraphQL query. */
export interface Parameter {
  readonly name: string;
  readonly target: PageTarget;
  readonly role?: Role;
  readonly value?: string;
}

export function parametersOf(request: HttpRequest): Parameter[] {
  const inQuery = (request.url.includes('?') ? [...new URL(request.url).searchParams] : []).map(
    ([name, value]): Parameter => ({ name, value, role: parameterRole(name), target: { kind: 'param', name } }),
  );
  const text = request.body?.kind === 'text' ? request.body.text : '';
  if (!/^\s*\{/.test(text) || !isJson(text)) return inQuery;
  const body = JSON.parse(text) as Record<string, unknown>;
  const scalar = (value: unknown): string | undefined =>
    /^(?:string|number)$/.test(typeof value) ? String(value) : undefined;
  const query = graphqlQuery(request);
  if (query === undefined) {
    const members = Object.entries(body).map(
      ([name, value]): Parameter => ({
        name,
        value: scalar(value),
        role: parameterRole(name),
        target: { kind: 'body', path: [keyStep(name)] },
      }),
    );
    return [...members, ...inQuery];
  }
  // A variable is known by the argument that it is passed to, as in `after: $c`.
  return [...query.matchAll(/(\w+)\s*:\s*\$(\w+)/g)].map(([, argument = '', name = '']) => ({
    name,
    value: scalar((body.variables as Record<string, unknown> | undefined)?.[name]),
    role: parameterRole(argument) ?? parameterRole(name),
    target: { kind: 'body', path: [keyStep('variables'), keyStep(name)] },
  }));
}

/** The whole number that the request gives for a page size, a page or an offset. */
export function numberFor(parameters: readonly Parameter[], wanted: Role): number | undefined {
  // `from` and `start` more often hold a year or a time.
  const isCount = ({ name, value = '' }: Parameter): boolean =>
    (/^(?:from|start)$/i.test(name) ? /^\d{1,3}$/ : /^\d{1,9}$/).test(value);
  const found = parameters.find((parameter) => parameter.role === wanted && isCount(parameter));
  return found && Number(found.value);
}

export interface RequestedRange {
  readonly requestedSize?: number;
  readonly requestedPage?: number;
  /** How many items come before the page or offset that the request names, as far as that can be told. */
  readonly skipped: number;
}

export function requestedRange(request: HttpRequest, statedSize?: number): RequestedRange {
  const parameters = parametersOf(request);
  const requestedSize = numberFor(parameters, 'size');
  const requestedPage = numberFor(parameters, 'page');
  const pages = Math.max(0, (requestedPage ?? 1) - 1);
  const skipped = numberFor(parameters, 'offset') ?? pages * (statedSize ?? requestedSize ?? 0);
  return { requestedSize, requestedPage, skipped };
}
