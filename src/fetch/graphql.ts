import { ifPossible } from '../core/files/private-files.js';
import { type HttpRequest, headerValue } from './request.js';

/** Strings and comments, in which any word may stand. */
const IGNORED = /"""[\s\S]*?"""|"(?:[^"\\\n]|\\.)*"|#.*/g;
/** JSON and a selector of metrics have braces too, but no selection inside a selection. */
const NESTED = /^[^{]*\{\s*\w[^=]*\{/;

/** The GraphQL query of a POST or of a GET's `query` parameter, without its strings and comments. A mutation gives undefined. */
export function graphqlQuery(request: HttpRequest): string | undefined {
  const document = documentOf(request);
  if (!document || !/^\s*(?:(?:query|fragment)\b[^{]*)?\{[\s\S]*\}\s*$/.test(document)) return undefined;
  return /\}\s*(?:mutation|subscription)\b/.test(document) || /^\s*\{\s*:/.test(document) ? undefined : document;
}

/** Whether a query takes the `last` records `before` a variable, and so pages from the end of its list. */
export function readsBackwards(request: HttpRequest): boolean {
  const query = graphqlQuery(request) ?? '';
  return /\blast\s*:/.test(query) && /[^$\w]before\s*:\s*\$/.test(query) && !/[^$\w]after\s*:\s*\$/.test(query);
}

export function isGraphqlMutation(request: HttpRequest): boolean {
  return /(?:^|\})\s*mutation\b[^{]*\{/.test(documentOf(request) ?? '');
}

function documentOf({ method, url, headers, body }: HttpRequest): string | undefined {
  let query: unknown = method === 'GET' && NESTED.exec(new URL(url).searchParams.get('query') ?? '')?.input;
  const isBare = /^application\/graphql\s*(?:;|$)/i.test(headerValue(headers, 'content-type') ?? '');
  if (method === 'POST' && body?.kind === 'text')
    query = isBare ? body.text : ifPossible(() => JSON.parse(body.text).query);
  return typeof query === 'string' ? query.replace(IGNORED, ' ') : undefined;
}
