import { SqlxError } from '../../core/error.js';
import type { Notice } from '../../core/notice.js';
import { counted } from '../../core/quantity.js';
import { reach } from '../../transpile/dependencies.js';
import type { WebSource } from '../../transpile/plan.js';
import type { Scope } from '../scope.js';
import type { NamedTable, Table } from '../table.js';
import { cacheLine } from '../through-cache.js';
import { Progress } from './progress.js';
import { planRequests, type RequestPlan } from './request-plan.js';
import { loadSingle } from './single-source.js';

/** The work on one source. */
export interface Job {
  readonly scope: Scope;
  readonly source: WebSource;
  readonly progress: Progress;
  /** Pass over the cache's entry, as for a login whose token was refused. */
  readonly refresh: boolean;
}

export interface Loaded {
  readonly kind: 'hit' | 'miss';
  readonly key?: string;
  /** Absent when getting it would take a request, in a run that sends none. */
  readonly table?: Table;
  /** For the source's line. */
  readonly facts: readonly string[];
  readonly notices: readonly Notice[];
  readonly isExpired?: boolean;
}

/** A run that holds back some requests needs the reply to one of them. */
export class NotFetched extends Error {
  constructor(readonly source: WebSource) {
    super(`${source.name} has not been fetched`);
  }
}

/** The Web CTEs of one statement. Each is planned and loaded once, when something first needs it. */
export class Sources {
  readonly ready = new Map<WebSource, NamedTable>();
  readonly loaded = new Map<WebSource, Loaded>();
  private readonly plans = new Map<WebSource, Promise<RequestPlan>>();
  private readonly tables = new Map<WebSource, Promise<Table>>();
  private readonly renewedLogins = new Set<WebSource>();
  private readonly renewals = new Map<WebSource, Promise<boolean>>();

  constructor(private readonly scope: Scope) {}

  plan(source: WebSource): Promise<RequestPlan> {
    return once(this.plans, source, () => this.attributed(source, planRequests(this.scope, source)));
  }

  table(source: WebSource): Promise<Table> {
    return once(this.tables, source, () => this.attributed(source, this.load(source, false)));
  }

  /** Logs in again, once, where a source's credentials came from a cached login. False if none did. */
  renewLogins(source: WebSource): Promise<boolean> {
    return once(this.renewals, source, async () => {
      const logins = reach(this.scope.statement, source.body).sources.filter((login) => this.scope.logins.has(login));
      const cached = logins.filter((login) => this.renewedLogins.has(login) || this.loaded.get(login)?.kind === 'hit');
      for (const login of cached.filter((login) => !this.renewedLogins.has(login))) {
        this.renewedLogins.add(login);
        this.tables.set(login, this.attributed(login, this.load(login, true)));
      }
      await Promise.all(cached.map((login) => this.table(login)));
      if (cached.length > 0) (await this.plan(source)).forgetCredentials();
      return cached.length > 0;
    });
  }

  private attributed<T>(source: WebSource, work: Promise<T>): Promise<T> {
    return this.scope.run.track(
      work.catch((error: unknown) => {
        if (!(error instanceof SqlxError) || error.source || error.code === 'INTERRUPTED') throw error;
        throw error.with({ source: source.name, span: error.span ?? source.web.url.span });
      }),
    );
  }

  private async load(source: WebSource, refresh: boolean): Promise<Table> {
    const { scope } = this;
    const { name, web } = source;
    const plan = await this.plan(source);
    const hasEffect =
      web.method !== 'GET' && !scope.logins.has(source) && plan.requests.some(({ lifetime }) => lifetime.seconds === 0);
    if (scope.run.mode === 'warm' && hasEffect) throw new NotFetched(source);
    const progress = new Progress(scope.run.session.reporter, name);
    const loaded = await loadRows({ scope, source, progress, refresh }, plan).finally(() => progress.end());
    this.loaded.set(source, loaded);
    const { table } = loaded;
    if (!table) throw new NotFetched(source);
    if (scope.run.mode !== 'peek') this.announce(source, loaded);
    const given = [...(web.read.columns ?? []).map((column) => column.name), web.forEach?.alias];
    const isOpen = table.rowCount === 0 && table.shape.columns.every((column) => given.includes(column));
    const nulls = new Map(
      isOpen ? source.aliases.slice(table.shape.columns.length).map((alias) => [alias, undefined]) : [],
    );
    this.ready.set(source, { name, table, nulls, isOpen });
    return table;
  }

  private announce({ name, web }: WebSource, { kind, key, facts, notices, isExpired }: Loaded): void {
    const { reporter } = this.scope.run.session;
    // Nobody should think that a POST was sent when it was not, or take old rows for new.
    const isSurprising = isExpired || (kind === 'hit' && web.method !== 'GET' && web.cacheSeconds === undefined);
    const line = cacheLine(
      kind,
      name,
      key,
      kind === 'hit' && web.method !== 'GET' ? [...facts, `so the ${web.method} was not sent`] : facts,
    );
    reporter.emit({ kind, source: name, level: isSurprising ? 'warning' : 'note', message: line });
    notices.forEach(reporter.notifier(name));
  }
}

async function loadRows(job: Job, plan: RequestPlan): Promise<Loaded> {
  const { run } = job.scope;
  const [request] = plan.requests;
  if (plan.rows) return (await import('./for-each.js')).loadEach(job, plan, plan.rows);
  if (request) return loadSingle(job, request);
  const lifetime = 'not cached (local file)';
  if (run.mode === 'peek') return { kind: 'miss', facts: [lifetime], notices: [] };
  job.progress.update();
  const { table, notices } = await (await import('../local-file.js')).readFileTable(
    run,
    plan.paths[0] ?? '',
    job.source.web.read,
  );
  return { kind: 'miss', table, notices, facts: [counted(table.rowCount, 'row'), lifetime] };
}

function once<Key, Value>(known: Map<Key, Value>, key: Key, make: () => Value): Value {
  const value = known.get(key) ?? make();
  known.set(key, value);
  return value;
}
