import type { CacheSettings } from '../../config/settings.js';
import { type Span, SqlxError } from '../../core/error.js';
import { reach } from '../../transpile/dependencies.js';
import type { CacheSite, Edit } from '../../transpile/plan.js';
import { ownerOf } from '../../transpile/references.js';
import { contains } from '../../transpile/token-list.js';
import { byIdentity, type Scope, type TableWriter } from '../scope.js';
import type { NamedTable } from '../table.js';
import { nameEdits } from './column-names.js';
import { Uncacheable } from './kept-rows.js';

/** What stands in the SQL for a site. */
export interface Replacement {
  readonly named: NamedTable;
  sql(write: TableWriter): string;
}

export interface Resolved {
  readonly line: string;
  readonly replacement?: Replacement;
  /** Throws `Uncacheable` if the statement, with the replacement in it, is not what it was. */
  verify?(): Promise<void>;
}

const SETTINGS: Readonly<Record<CacheSite['level'], keyof CacheSettings['levels']>> = {
  CTE: 'cte',
  SUBQ: 'subquery',
  EXPR: 'expression',
  RESULT: 'result',
};

/** The CACHE clauses and CACHED() calls of one statement, resolved from the inside out. */
export class Levels {
  /** What happened at each site. */
  readonly lines: string[] = [];
  private readonly started = new Map<CacheSite, Promise<void>>();
  private readonly replaced = new Map<CacheSite, Replacement & { readonly names: readonly Edit[] }>();

  constructor(private readonly scope: Scope) {}

  get tables(): NamedTable[] {
    return [...this.replaced.values()].map(({ named }) => named);
  }

  /** Resolves each site that running these spans would meet. */
  async provide(spans: readonly Span[]): Promise<void> {
    const { statement, run } = this.scope;
    const { enabled, levels } = run.session.settings.cache;
    const bodies = reach(statement, ...spans)
      .ctes.filter(({ web }) => !web)
      .map(({ body }) => body);
    for (const site of statement.sites) {
      const whole = statement.tokens.span(site.whole);
      const owner = ownerOf(whole, statement.ctes);
      const isMet = [...spans, ...bodies].some(
        (span) => contains(span, whole) && ownerOf(span, statement.ctes) === owner,
      );
      if (!isMet || !enabled || !levels[SETTINGS[site.level]] || site.seconds === 0) continue;
      const resolving = this.started.get(site) ?? run.track(this.resolve(site));
      this.started.set(site, resolving);
      await resolving;
    }
  }

  edits(write: TableWriter): Edit[] {
    // A key holds an expression itself, and not whichever of its values have been asked for.
    const replaced = [...this.replaced].filter(([{ level }]) => level !== 'EXPR' || write !== byIdentity);
    const names = new Map(replaced.flatMap(([, { names }]) => names).map((edit) => [edit.span.start, edit]));
    const { tokens } = this.scope.statement;
    return [
      ...replaced.map(([{ whole }, { sql }]) => ({ span: tokens.span(whole), text: sql(write) })),
      ...names.values(),
    ];
  }

  private async resolve(site: CacheSite): Promise<void> {
    const { scope } = this;
    const { verb, creates } = scope.statement;
    try {
      if (/^(?:PREPARE|EXPLAIN)$/.test(verb) || (creates && creates.kind !== 'TABLE')) {
        throw new Uncacheable('this statement does not run its query now');
      }
      const { line, replacement, verify } =
        site.level === 'EXPR'
          ? await (await import('./expression-level.js')).resolveExpression(scope, site)
          : await (await import('./query-level.js')).resolveQuery(scope, site);
      if (replacement) this.replaced.set(site, { ...replacement, names: await nameEdits(scope, site) });
      await verify?.();
      this.lines.push(line);
    } catch (error) {
      this.replaced.delete(site);
      // Run alone, a part may meet rows that the whole never would. A true fault shows when the whole is run.
      const failedAlone =
        error instanceof SqlxError && error.code === 'SQL' && /^[\w ]+ Error: /.test(error.message) && !error.source;
      if (!failedAlone && !(error instanceof Uncacheable)) throw error;
      if (error.message === '') return;
      const message = `Not cached, since ${failedAlone ? `it fails by itself (${error.message.split('\n')[0]})` : error.message}`;
      this.lines.push(`${site.name}: ${message}`);
      if (scope.run.mode !== 'peek') scope.run.session.reporter.notifier(site.name)({ level: 'note', message });
    }
  }
}
