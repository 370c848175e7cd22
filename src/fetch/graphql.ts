import { type HttpRequest, headerValue } from './request.js';

/** Strings and comments, in which any word may stand. */
const IGNORED = /"""[\s\S]*?"""|"(?:[^"\\\n]|\\.)*"|#.*/g;

/** The document of a POST that is a GraphQL query, without its strings and comments. A mutation gives undefined. */
export function graphqlQuery({ method, headers, body }: HttpRequest): string | undefined {
  if (method !== 'POST' || body?.kind !== 'text') return undefined;
  const isBare = /^application\/graphql\s*(?:;|$)/i.test(headerValue(headers, 'content-type') ?? '');
  const document = (isBare ? body.text : queryMember(body.text))?.replace(IGNORED, ' ');
  if (!document || !/^\s*(?:(?:query|fragment)\b[^{]*)?\{[\s\S]*\}\s*$/.test(document)) return undefined;
  return /\}\s*(?:mutation|subscription)\b/.test(document) || /^\s*\{\s*:/.test(document) ? undefined : document;
}

function queryMember(json: string): string | undefined {
  try {
    const { query } = JSON.parse(json) as { query?: unknown };
    return typeof query === 'string' ? query : undefined;
  } catch {
    return undefined;
  }
}
