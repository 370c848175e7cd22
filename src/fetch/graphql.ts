import { ifPossible } from '../core/files/private-files.js';
import { type HttpRequest, headerValue } from './request.js';

/** Strings and comments, in which any word may stand. */
const IGNORED = /"""[\s\S]*?"""|"(?:[^"\\\n]|\\.)*"|#.*/g;

/** The document of a POST that is a GraphQL query, without its strings and comments. A mutation gives undefined. */
export function graphqlQuery(request: HttpRequest): string | undefined {
  const document = documentOf(request);
  if (!document || !/^\s*(?:(?:query|fragment)\b[^{]*)?\{[\s\S]*\}\s*$/.test(document)) return undefined;
  return /\}\s*(?:mutation|subscription)\b/.test(document) || /^\s*\{\s*:/.test(document) ? undefined : document;
}

export function isGraphqlMutation(request: HttpRequest): boolean {
  return /(?:^|\})\s*mutation\b[^{]*\{/.test(documentOf(request) ?? '');
}

function documentOf({ method, headers, body }: HttpRequest): string | undefined {
  if (method !== 'POST' || body?.kind !== 'text') return undefined;
  const isBare = /^application\/graphql\s*(?:;|$)/i.test(headerValue(headers, 'content-type') ?? '');
  const query: unknown = isBare ? body.text : ifPossible(() => JSON.parse(body.text).query);
  return typeof query === 'string' ? query.replace(IGNORED, ' ') : undefined;
}
