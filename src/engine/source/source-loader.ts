import { SqlxError } from '../../core/error.js';
import { Cookies } from '../../fetch/auth/cookies.js';
import type { Reader } from '../../ingest/reader.js';
import { reach } from '../../transpile/dependencies.js';
import { cookieLoginOf, demandedSources, isCookieLogin, loginsOf } from '../../transpile/logins.js';
import type { SourceSpec, WebSource } from '../../transpile/plan.js';
import { type Scan, WHOLE } from '../../transpile/scan.js';
import { isHit } from '../report/cache-status.js';
import { Progress } from '../report/progress.js';
import { reportSource } from '../report/report-source.js';
import type { Services } from '../services.js';
import type { Evaluator } from '../tables/evaluator.js';
import { openReader } from '../tables/local-file.js';
import type { NamedTable, Table } from '../tables/table.js';
import { loadEach } from './for-each.js';
import { loadLocal } from './local-source.js';
import { credentialOrigin } from './request/credential-origin.js';
import { resolveSource } from './request/resolve.js';
import { mayShare, SharedResponses } from './shared-responses.js';
import { loadSingle } from './single-request.js';
import type { OpenSource, ResolvedSource, SourceResult } from './types.js';

/** A run that holds back some requests needs the response to one of them. */
export class NotFetched extends Error {
  constructor(readonly source: WebSource) {
    super(`${source.name} has not been fetched`);
  }
}

/** The Web CTEs of one statement. Each is resolved and loaded once, when something first needs it. */
export class SourceLoader {
  /** The sources whose responses feed a credential. */
  readonly logins: ReadonlySet<WebSource>;
  readonly results = new Map<WebSource, SourceResult>();
  readonly #resolved = new Map<WebSource, Map<Scan, Promise<ResolvedSource>>>();
  readonly #tables = new Map<WebSource, Map<Scan, Promise<Table>>>();
  readonly #cookies = new Map<WebSource, Promise<Cookies | undefined>>();
  readonly #renewedLogins = new Set<WebSource>();
  readonly #renewals = new Map<WebSource, Promise<boolean>>();
  readonly #sharedResponses: SharedResponses;
  readonly #evaluator: Evaluator;
  readonly #services: Services;

  constructor(evaluator: Evaluator, services: Services) {
    this.logins = loginsOf(evaluator.statement);
    this.#sharedResponses = new SharedResponses(services);
    this.#evaluator = evaluator;
    this.#services = services;
  }

  /** The sources that running the statement fetches for their own sake, and not just for another's request. */
  get demanded(): WebSource[] {
    return demandedSources(this.#evaluator.statement, this.logins);
  }

  async loadDemanded(): Promise<void> {
    await Promise.all(this.demanded.map((source) => this.#evaluator.loadSource(source)));
  }

  resolve(source: WebSource, scan = WHOLE): Promise<ResolvedSource> {
    return once(scansOf(this.#resolved, source), scan, () =>
      this.#attribute(source, resolveSource(source, this, this.#evaluator, this.#services, scan)),
    );
  }

  load(source: WebSource, scan = WHOLE): Promise<Table> {
    return once(scansOf(this.#tables, source), scan, () => this.#attribute(source, this.#load(source, scan, false)));
  }

  /** For a caller that downloads the source itself. */
  async open(source: WebSource): Promise<OpenSource> {
    return this.#open(source, await this.resolve(source), false);
  }

  /** One source, from its clauses to a table that the statement's SQL can name. */
  async #load(source: WebSource, scan: Scan, isRejected: boolean): Promise<Table> {
    const { policy } = this.#services;
    const resolved = await this.resolve(source, scan);
    if (policy.isWarming && this.#mayHaveEffect(source, resolved)) throw new NotFetched(source);
    const open = this.#open(source, resolved, isRejected);
    const result = await loadRows(open, this.#services).finally(() => open.progress.end());
    this.results.set(source, result);
    if (!result.table) throw new NotFetched(source);
    if (policy.writes) reportSource(resolved.spec, result, open.progress.sent, this.#services);
    this.#evaluator.sql.sources.set(source, namedTable(source, resolved.spec, result.table));
    return result.table;
  }

  #open(source: WebSource, resolved: ResolvedSource, isRejected: boolean): OpenSource {
    const { statement } = this.#evaluator;
    let reader: Promise<Reader> | undefined;
    return {
      ...resolved,
      source,
      isRejected,
      progress: new Progress(this.#services.reporter, source.name),
      sharedResponses: mayShare(statement, source) ? this.#sharedResponses : undefined,
      reader: () => (reader ??= openReader(resolved.spec.read, this.#services)),
      access: {
        credentialOrigin: credentialOrigin(statement, source),
        isCookieLogin: isCookieLogin(statement, source),
        cookies: () => this.#cookiesOf(source),
        renewLogins: () => once(this.#renewals, source, () => this.#renewLogins(source, resolved)),
      },
    };
  }

  /** Each source starts from a copy, so that what one is given cannot change the rows of another. */
  #cookiesOf(source: WebSource): Promise<Cookies | undefined> {
    return once(this.#cookies, source, async () => {
      const { statement } = this.#evaluator;
      const login = cookieLoginOf(statement, source);
      if (!login) return isCookieLogin(statement, source) ? new Cookies() : undefined;
      await this.load(login);
      return (await this.#cookiesOf(login))?.copy();
    });
  }

  #mayHaveEffect(source: WebSource, { requests }: ResolvedSource): boolean {
    const isUncached = requests.some(({ lifetime }) => lifetime.seconds === 0);
    return source.web.method !== 'GET' && !this.logins.has(source) && isUncached;
  }

  async #renewLogins(source: WebSource, resolved: ResolvedSource): Promise<boolean> {
    const wasCached = (login: WebSource): boolean => {
      const result = this.results.get(login);
      return this.#renewedLogins.has(login) || (result !== undefined && isHit(result.status));
    };
    const { sources } = reach(this.#evaluator.statement, source.body);
    const cached = sources.filter((login) => this.logins.has(login) && wasCached(login));
    for (const login of cached.filter((login) => !this.#renewedLogins.has(login))) {
      this.#renewedLogins.add(login);
      scansOf(this.#tables, login).set(WHOLE, this.#attribute(login, this.#load(login, WHOLE, true)));
    }
    await Promise.all(cached.map((login) => this.load(login)));
    if (cached.length > 0) resolved.forgetCredentials();
    return cached.length > 0;
  }

  /** Names the source in a failure that names none yet. */
  #attribute<T>(source: WebSource, work: Promise<T>): Promise<T> {
    return this.#services.track(
      work.catch((error: unknown) => {
        if (!(error instanceof SqlxError) || error.source || error.code === 'INTERRUPTED') throw error;
        throw error.with({ source: source.name, span: error.span ?? source.web.url.span });
      }),
    );
  }
}

function loadRows(open: OpenSource, services: Services): Promise<SourceResult> {
  const { spec, rows, requests } = open;
  if (rows && !spec.local) return loadEach(rows, open, services);
  return requests[0] ? loadSingle(requests[0], open, services) : loadLocal(open, services);
}

function namedTable({ name, aliases }: WebSource, web: SourceSpec, table: Table): NamedTable {
  const given = [...(web.read.columns ?? []).map((column) => column.name), web.forEach?.alias];
  const isOpen = table.rowCount === 0 && table.shape.columns.every((column) => given.includes(column));
  const nulls = new Map(isOpen ? aliases.slice(table.shape.columns.length).map((alias) => [alias, undefined]) : []);
  return { name, table, nulls, isOpen };
}

/** A statement may read one source twice: first a part, and then the whole. */
function scansOf<Value>(known: Map<WebSource, Map<Scan, Value>>, source: WebSource): Map<Scan, Value> {
  return once(known, source, () => new Map());
}

function once<Key, Value>(known: Map<Key, Value>, key: Key, make: () => Value): Value {
  const value = known.get(key) ?? make();
  known.set(key, value);
  return value;
}
