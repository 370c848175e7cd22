import type { CacheSettings } from '../../config/settings.js';
import { type Span, SqlxError } from '../../core/error.js';
import { reach } from '../../transpile/dependencies.js';
import type { CacheSite } from '../../transpile/plan.js';
import { ownerOf } from '../../transpile/syntax/references.js';
import { contains } from '../../transpile/syntax/token-list.js';
import { statusLine } from '../report/cache-status.js';
import type { Evaluator } from '../tables/evaluator.js';
import type { QueryServices } from '../tables/local-tables.js';
import { resolveExpression } from './cached-expression.js';
import { resolveQuery } from './cached-query.js';
import { aliasEdits, blocksAround } from './column-names.js';
import { Uncacheable } from './query-entry.js';

const SETTINGS: Readonly<Record<CacheSite['level'], keyof CacheSettings['levels']>> = {
  CTE: 'cte',
  SUBQ: 'subquery',
  EXPR: 'expression',
  RESULT: 'result',
};

/** The CACHE clauses and CACHED() calls of one statement, resolved from the inside out. */
export class CacheSites {
  /** What happened at each site, for `explain`. */
  readonly lines: string[] = [];
  readonly #started = new Map<CacheSite, Promise<void>>();

  constructor(
    private readonly evaluator: Evaluator,
    private readonly services: QueryServices,
  ) {}

  /** Resolves each site that running these spans would meet. */
  async resolve(spans: readonly Span[]): Promise<void> {
    const { statement } = this.evaluator;
    const { enabled, levels } = this.services.settings.cache;
    if (!enabled || statement.sites.length === 0) return;
    const bodies = reach(statement, ...spans)
      .ctes.filter(({ web }) => !web)
      .map(({ body }) => body);
    for (const site of statement.sites) {
      const whole = statement.tokens.span(site.whole);
      const owner = ownerOf(whole, statement.ctes);
      const isMet = [...spans, ...bodies].some(
        (span) => contains(span, whole) && ownerOf(span, statement.ctes) === owner,
      );
      if (!isMet || !levels[SETTINGS[site.level]] || site.seconds === 0) continue;
      const resolving = this.#started.get(site) ?? this.services.track(this.#resolveSite(site));
      this.#started.set(site, resolving);
      await resolving;
    }
  }

  async #resolveSite(site: CacheSite): Promise<void> {
    const { evaluator, services } = this;
    const { sql, statement } = evaluator;
    try {
      if (/^(?:PREPARE|EXPLAIN)$/.test(statement.verb) || (statement.creates && statement.creates.kind !== 'TABLE')) {
        throw new Uncacheable('this statement does not run its query now');
      }
      const resolveSite = site.level === 'EXPR' ? resolveExpression : resolveQuery;
      const { status, replacement, verify } = await resolveSite(site, evaluator, services);
      if (replacement) {
        const aliases = await aliasEdits(blocksAround(statement, site), sql, await services.queryDatabase());
        sql.replacements.set(site, { ...replacement, aliases });
      }
      await verify?.();
      this.lines.push(statusLine(site.name, status));
    } catch (error) {
      sql.replacements.delete(site);
      // Run alone, a part may meet rows that the whole never would. A true fault shows when the whole is run.
      const failedAlone =
        error instanceof SqlxError && error.code === 'SQL' && /^[\w ]+ Error: /.test(error.message) && !error.source;
      if (!failedAlone && !(error instanceof Uncacheable)) throw error;
      if (error.message === '') return;
      const message = `Not cached, since ${failedAlone ? failureReason(error.message) : error.message}`;
      this.lines.push(`${site.name}: ${message}`);
      if (services.policy.writes) services.reporter.notifier(site.name)({ level: 'note', message });
    }
  }
}

function failureReason(message: string): string {
  // DuckDB turns such a PIVOT into two statements.
  return /multiple statements/.test(message)
    ? 'the columns of a PIVOT without IN (…) are known only when it runs'
    : `it fails by itself (${message.split('\n')[0]})`;
}
