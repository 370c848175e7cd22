import { SqlxError } from '../../core/error.js';
import { remembered } from '../../core/remembered.js';
import { Cookies } from '../../fetch/auth/cookies.js';
import type { Reader } from '../../ingest/reader.js';
import { reach } from '../../transpile/dependencies.js';
import { cookieLoginOf, credentialsOf, demandedSources, isCookieLogin, loginsOf } from '../../transpile/logins.js';
import type { WebSource } from '../../transpile/plan.js';
import { isHit } from '../report/cache-status.js';
import { Progress } from '../report/progress.js';
import { reportSource } from '../report/report-source.js';
import type { Services } from '../services.js';
import type { Evaluator } from '../tables/evaluator.js';
import { openReader } from '../tables/local-file.js';
import { type Scan, WHOLE } from '../tables/scan.js';
import type { NamedTable, Table } from '../tables/table.js';
import { mayWrite } from '../writes/is-write.js';
import { loadEach } from './for-each.js';
import { loadLocal } from './local-source.js';
import { credentialOrigin } from './request/credential-origin.js';
import { resolveSource } from './request/resolve.js';
import { mayShare, SharedResponses } from './shared-responses.js';
import { loadSingle } from './single-request.js';
import { Logins } from './stay-logged-in.js';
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
  /** Only `run` gives it one, so no other command can send a write. */
  sendWrites?: (open: OpenSource) => Promise<SourceResult>;
  /** Runs the logins of earlier statements again. */
  logInEarlier?: () => Promise<void>;
  #hasLoggedInEarlier = false;
  readonly #resolved = new Map<WebSource, Map<Scan, Promise<ResolvedSource>>>();
  readonly #tables = new Map<WebSource, Map<Scan, Promise<Table>>>();
  readonly #cookies = new Map<WebSource, Promise<Cookies | undefined>>();
  /** By the places of the logins in the script. */
  readonly #sessions = new Map<string, Logins>();
  readonly #sharedResponses: SharedResponses;

  constructor(
    private readonly evaluator: Evaluator,
    private readonly services: Services,
  ) {
    this.logins = loginsOf(evaluator.statement);
    this.#sharedResponses = new SharedResponses(services);
  }

  /** The sources that running the statement fetches for their own sake, and not just for another's request. */
  get demanded(): WebSource[] {
    return demandedSources(this.evaluator.statement, this.logins);
  }

  /** Every read that does not wait for a write comes first, since it may fail. Then the writes go, one source at a time. */
  async loadDemanded(): Promise<void> {
    const { loadSource, scanOf } = this.evaluator;
    const unsent: NotFetched[] = [];
    const putOff = (error: unknown): void => {
      if (!(error instanceof NotFetched)) throw error;
      unsent.push(error);
    };
    const waiting = new Set(this.demanded);
    while (waiting.size > 0) {
      const isHeld = (source: WebSource): boolean => waiting.has(source) && mayWrite(source.web);
      const ready = [...waiting].filter((source) => !this.#behind(source).some(isHeld));
      const writes = new Set<WebSource>();
      const read = async (source: WebSource): Promise<void> => {
        if (mayWrite(source.web) && (await this.resolve(source, await scanOf(source))).isWrite) writes.add(source);
        else await loadSource(source);
      };
      await Promise.all(ready.map((source) => read(source).catch(putOff)));
      for (const source of ready) {
        if (writes.has(source)) await loadSource(source).catch(putOff);
        waiting.delete(source);
      }
    }
    if (unsent[0]) throw unsent[0];
  }

  resolve(source: WebSource, scan = WHOLE): Promise<ResolvedSource> {
    return remembered(scansOf(this.#resolved, source), scan, () =>
      this.#attribute(source, resolveSource(source, this, this.evaluator, this.services, scan)),
    );
  }

  load(source: WebSource, scan = WHOLE): Promise<Table> {
    return remembered(scansOf(this.#tables, source), scan, () =>
      this.#attribute(source, this.#load(source, scan, false)),
    );
  }

  /** For `probe`, which downloads the source itself. Its own PAGINATE does not show that a POST is safe to send again. */
  async open(source: WebSource, scan?: Scan): Promise<OpenSource> {
    if (scan) return this.#open(source, await this.resolve(source, scan), false);
    const unpaged = await this.resolve({ ...source, web: { ...source.web, pagination: undefined } });
    return this.#open(source, unpaged.isWrite ? unpaged : await this.resolve(source), false);
  }

  /** One source, from its clauses to a table that the statement's SQL can name. */
  async #load(source: WebSource, scan: Scan, isRejected: boolean): Promise<Table> {
    const { policy } = this.services;
    const resolved = await this.resolve(source, scan);
    const open = this.#open(source, resolved, isRejected);
    const loading = resolved.isWrite ? (this.sendWrites ?? holdWrites)(open) : loadRows(open, this.services);
    const result = await loading.finally(() => open.progress.end());
    this.results.set(source, result);
    if (policy.writes) reportSource(resolved.spec, result, open.progress.sent, this.services);
    if (!result.table) throw new NotFetched(source);
    this.evaluator.sql.sources.set(source, namedTable(source, resolved, result.table));
    return result.table;
  }

  #open(source: WebSource, resolved: ResolvedSource, isRejected: boolean): OpenSource {
    const { statement } = this.evaluator;
    const logins = this.#behind(source).filter((login) => this.logins.has(login));
    const isEarlier = logins.length === 0 && credentialsOf(source.web).length > 0;
    const newSession = (): Logins =>
      new Logins((hasExpired) =>
        isEarlier ? this.#logInEarlierAgain(hasExpired) : this.#logInAgain(logins, hasExpired),
      );
    let reader: Promise<Reader> | undefined;
    return {
      ...resolved,
      isRejected,
      progress: new Progress(this.services.reporter, source.name),
      sharedResponses: mayShare(statement, source) ? this.#sharedResponses : undefined,
      reader: () => (reader ??= openReader(resolved.spec.read, this.services)),
      credentialOrigin: credentialOrigin(statement, source),
      isCookieLogin: isCookieLogin(statement, source),
      cookies: () => this.#cookiesOf(source),
      logins: remembered(
        this.#sessions,
        isEarlier ? 'earlier' : logins.map(({ span }) => span.start).join(),
        newSession,
      ),
    };
  }

  /** Each source starts from a copy, so that what one is given cannot change the rows of another. */
  #cookiesOf(source: WebSource): Promise<Cookies | undefined> {
    return remembered(this.#cookies, source, async () => {
      const { statement } = this.evaluator;
      const login = cookieLoginOf(statement, source);
      if (!login) return isCookieLogin(statement, source) ? new Cookies() : undefined;
      await this.load(login);
      return (await this.#cookiesOf(login))?.copy();
    });
  }

  /** The sources that a source's request depends on, however indirectly. */
  #behind(source: WebSource): WebSource[] {
    const { sources } = reach(this.evaluator.statement, source.body);
    return [...new Set(sources.flatMap((each) => [...this.#behind(each), each]))];
  }

  /** A login that this run has sent is sent again only once its token has expired. One that is a write never is. */
  #logInAgain(logins: readonly WebSource[], hasExpired: boolean): Promise<unknown> | undefined {
    const due = logins.filter((login) => {
      const status = this.results.get(login)?.status;
      return status && status.kind !== 'write' && (hasExpired || isHit(status));
    });
    if (due.length === 0) return undefined;
    const users = this.evaluator.statement.sources.filter((source) =>
      [source, ...this.#behind(source)].some((each) => due.includes(each)),
    );
    for (const source of users) this.#cookies.delete(source);
    this.#forgetCredentials(users);
    for (const login of due)
      scansOf(this.#tables, login).set(WHOLE, this.#attribute(login, this.#load(login, WHOLE, true)));
    return Promise.all(due.map((login) => this.load(login)));
  }

  /** A token of an earlier statement may have expired before this one began, so the first refusal is always a reason. */
  #logInEarlierAgain(hasExpired: boolean): Promise<void> | undefined {
    if (this.#hasLoggedInEarlier && !hasExpired) return undefined;
    this.#hasLoggedInEarlier = true;
    return this.logInEarlier?.().then(() => this.#forgetCredentials(this.evaluator.statement.sources));
  }

  #forgetCredentials(sources: readonly WebSource[]): void {
    for (const resolved of sources.flatMap((source) => [...scansOf(this.#resolved, source).values()]))
      resolved.then(({ forgetCredentials }) => forgetCredentials()).catch(() => undefined);
  }

  /** Names the source in a failure that names none yet. */
  #attribute<T>(source: WebSource, work: Promise<T>): Promise<T> {
    return this.services.track(
      work.catch((error: unknown) => {
        if (!(error instanceof SqlxError) || error.source || error.code === 'INTERRUPTED') throw error;
        throw error.with({ source: source.name, span: error.span ?? source.web.url.span });
      }),
    );
  }
}

function loadRows(open: OpenSource, services: Services): Promise<SourceResult> {
  const { spec, rows, requests } = open;
  if (rows && !spec.local) return loadEach(open, services);
  return requests[0] ? loadSingle(requests[0], open, services) : loadLocal(open, services);
}

async function holdWrites({ spec, requests }: OpenSource): Promise<SourceResult> {
  return { status: { kind: 'write', method: spec.method, requests: requests.length }, notices: [] };
}

export function namedTable(
  { name, aliases }: WebSource,
  { spec: web, isWrite }: Pick<ResolvedSource, 'spec' | 'isWrite'>,
  table: Table,
): NamedTable {
  const given = [...(web.read.columns ?? []).map((column) => column.name), web.forEach?.alias, web.statusColumn];
  if (isWrite && table.shape.untypedColumns.includes('value')) given.push('value');
  const mayBeBare = table.rowCount === 0 || isWrite || web.statusColumn !== undefined;
  const isOpen = mayBeBare && table.shape.columns.every((column) => given.includes(column));
  const nulls = new Map(isOpen ? aliases.slice(table.shape.columns.length).map((alias) => [alias, undefined]) : []);
  return { name, table, nulls, isOpen };
}

/** A statement may read one source twice: first a part, and then the whole. */
function scansOf<Value>(known: Map<WebSource, Map<Scan, Value>>, source: WebSource): Map<Scan, Value> {
  return remembered(known, source, () => new Map());
}
