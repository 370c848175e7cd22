import { SqlxError } from '../../core/error.js';
import { graphqlQuery, isGraphqlMutation } from '../../fetch/graphql.js';
import type { HttpRequest } from '../../fetch/request.js';
import type { SourceSpec, Statement } from '../../transpile/plan.js';
import type { CachePolicy } from '../cache-policy.js';

/** Whether a source may write, as far as its clauses show. `isWrite` decides, once the request is known. */
export function mayWrite({ method, isRead, cacheSeconds, pagination, incremental }: SourceSpec): boolean {
  if (method !== 'POST') return method !== 'GET';
  return !(isRead || cacheSeconds || pagination || incremental);
}

/** A write is a PUT, a PATCH, a DELETE, or a POST that is not known to read. */
export function isWrite(
  spec: SourceSpec,
  request: HttpRequest,
  { isLogin, hasCacheTtl }: { readonly isLogin: boolean; readonly hasCacheTtl: boolean },
): boolean {
  if (!mayWrite(spec)) return false;
  if (spec.method !== 'POST') return true;
  // One GraphQL endpoint takes both kinds, so its cache_ttl says nothing of a mutation.
  return !(isLogin || graphqlQuery(request) !== undefined || (hasCacheTtl && !isGraphqlMutation(request)));
}

/** Refuses a write that this run or this statement may not send, or whose clauses would send it more than once. */
export function checkWrite(spec: SourceSpec, statement: Statement, policy: CachePolicy): void {
  const { method, pagination, incremental } = spec;
  const hint = method === 'POST' ? 'If the POST only reads, say so with CACHE AUTO.' : undefined;
  const idle = idleWord(spec, statement);
  if (idle)
    throw new SqlxError('SQL', `The ${method} is a write, and ${idle} does not run its query, so it sends none`, {
      hint: hint ?? 'To see what a script would send, use --dry-run.',
    });
  if (policy.refusesWrites)
    throw new SqlxError('POLICY', `The ${method} is a write, and only reads are allowed`, { hint });
  if (policy.writes && policy.reuses === 'any')
    throw new SqlxError('FETCH', `The ${method} is a write, which is never cached, and --offline sends nothing`, {
      hint,
    });
  if (pagination || incremental)
    throw new SqlxError('SQL', `${pagination ? 'PAGINATE' : 'INCREMENTAL'} is for reads, and a ${method} is a write`);
}

/** The word, such as DESCRIBE, by which a query around this source is only looked at or put by. */
function idleWord({ url }: SourceSpec, { tokens, creates }: Statement): string | undefined {
  if (creates?.kind === 'MACRO') return 'CREATE MACRO';
  for (let index = tokens.indexAt(url.span.start); index >= 0; ) {
    const { from } = tokens.around(index);
    const [word, ...next] = [0, 1, 2].map((offset) => tokens.key(from + offset));
    const isRun = word === 'EXPLAIN' && next.some((each) => /^ANALY[SZ]E$/.test(each));
    if (word && /^(?:EXPLAIN|DESCRIBE|DESC|SHOW|PREPARE)$/.test(word) && !isRun) return word;
    index = from - 2;
  }
  return undefined;
}
