import { constants, copyFileSync, existsSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { SqlxError } from '../../core/error.js';
import type { Database } from '../../duckdb/database.js';
import { quoteString } from '../../duckdb/quote.js';
import type { Statement, WebSource } from '../../transpile/plan.js';
import { isString, textOf } from '../../transpile/syntax/lexer.js';
import { words } from '../../transpile/syntax/token-list.js';
import type { Run } from '../script/open-run.js';
import type { Session } from '../session.js';
import { NotFetched } from '../source/source-loader.js';
import { type OpenStatement, openStatement } from '../statement/open-statement.js';
import { runStatement } from '../statement/run-statement.js';
import { Workspace } from '../workspace.js';

/** What a dry run needs in order to move to a throwaway database. */
export type DatabaseOwner = Pick<Session, 'hasRun' | 'databaseFile' | 'reopenQueryDatabase'>;

/** Statements that only build up state, which a rollback or the end of the process undoes. */
const BUILDS_STATE = words(
  'CREATE INSERT UPDATE DELETE MERGE TRUNCATE ALTER DROP SET RESET USE ATTACH DETACH LOAD COPY',
);
/** A rollback leaves these in force. */
const NOT_TRANSACTIONAL = words('SET RESET USE LOAD');
const SECOND_DATABASE = /single transaction can only write to a single attached database/;

/**
 * For `--dry-run`, `explain` and `cache warm`, which change nothing. A statement is run only if a later one needs the
 * database, and then inside a transaction that is rolled back. DuckDB lets a transaction write to one database only, so
 * a script that writes to several is run on copies of them. Without `--fetch`, `explain` runs no statement at all.
 */
export class DryRun {
  /** The statements whose effects the current one would see. The first `#applied` of them have been run. */
  #history: OpenStatement[] = [];
  #applied = 0;
  /** Where in the history the script's open transaction begins. */
  #transactionStart?: number;
  #protection?: 'transaction' | 'copies';
  /** A statement could not be run, since it reads the response to this write. */
  #leftOut?: WebSource;
  #current?: OpenStatement;
  #caughtUp: Promise<void> = Promise.resolve();
  /** The stand-in for each database file, by its path. */
  readonly #standIns = new Map<string, string>();

  constructor(
    private readonly run: Run,
    private readonly owner: DatabaseOwner,
  ) {}

  /** Hands each statement of the script in turn to `visit`, and then undoes all that was run. */
  async each(visit: (open: OpenStatement) => Promise<void>): Promise<void> {
    const { plan, files, services } = this.run;
    await services.checkSyntax();
    if (services.policy.writes) await services.localTables.declare(files, services);
    try {
      for (const statement of plan.statements) {
        const open = this.#enter(statement);
        await visit(open);
        await this.#leave(open);
      }
    } finally {
      await this.#end();
    }
  }

  /** Opens the next statement. The database is brought up to it when it is first used. */
  #enter(statement: Statement): OpenStatement {
    const { plan, services } = this.run;
    const queryDatabase = async (): Promise<Database> => {
      if (!services.policy.writes) {
        const earlier = plan.statements.slice(0, plan.statements.indexOf(statement));
        if (earlier.some(({ verb, declares }) => verb !== 'SELECT' && !declares))
          throw new Error('An earlier statement would have changed the database');
      } else if (this.#current === open) {
        this.#caughtUp = this.#caughtUp.then(() => this.#catchUp());
        await this.#caughtUp;
      }
      return services.queryDatabase();
    };
    const open = openStatement(statement, { ...services, queryDatabase });
    this.#current = open;
    return open;
  }

  async #leave(open: OpenStatement): Promise<void> {
    const { verb, creates } = open.statement;
    this.#current = undefined;
    if (creates?.kind === 'MACRO') this.run.services.definitions.macros.add(creates.name.toLowerCase());
    if (buildsState(open.statement)) this.#history.push(open);
    else if (verb === 'BEGIN' || verb === 'START') this.#transactionStart = this.#history.length;
    else if (verb === 'COMMIT' || verb === 'END') this.#transactionStart = undefined;
    else if (verb === 'ROLLBACK' || verb === 'ABORT') await this.#forgetTransaction();
  }

  /** The write whose response was needed, if that is why something failed. A table that was left out counts. */
  unsentBehind(error: unknown): WebSource | undefined {
    if (error instanceof NotFetched) return error.source;
    return error instanceof SqlxError && /^(?:Catalog|Binder) Error/.test(error.message) ? this.#leftOut : undefined;
  }

  /** Undoes all that was run. */
  async #end(): Promise<void> {
    if (this.#protection === 'transaction') await (await this.run.services.queryDatabase()).tidy('ROLLBACK');
    if (this.#protection === 'copies') await this.owner.reopenQueryDatabase();
    if (this.#protection) this.run.services.definitions.forgetTexts();
    this.#protection = undefined;
    this.#applied = 0;
    this.#standIns.clear();
  }

  async #forgetTransaction(): Promise<void> {
    const start = this.#transactionStart ?? this.#history.length;
    this.#history = this.#history.filter(
      ({ statement }, index) => index < start || NOT_TRANSACTIONAL.has(statement.verb),
    );
    this.#transactionStart = undefined;
    if (this.#applied > start) await this.#end();
  }

  async #catchUp(): Promise<void> {
    if (this.#applied === this.#history.length) return;
    if (!this.#protection) {
      await (await this.run.services.queryDatabase()).run('BEGIN');
      this.#protection = 'transaction';
    }
    await this.#replay().catch(async (error: unknown) => {
      if (!(error instanceof SqlxError && SECOND_DATABASE.test(error.message) && this.#canUseCopies())) throw error;
      await this.#end();
      this.#protection = 'copies';
      const { databaseFile } = this.owner;
      await this.owner.reopenQueryDatabase(() => databaseFile && this.#standIn(databaseFile));
      await this.#replay();
    });
  }

  /** Copies would lack what earlier scripts left on the connection, and cannot be made of a remote database. */
  #canUseCopies(): boolean {
    const attaches = this.run.plan.statements.filter(({ verb }) => verb === 'ATTACH');
    return !this.owner.hasRun && attaches.every((statement) => attachedFile(statement) !== undefined);
  }

  async #replay(): Promise<void> {
    for (const open of this.#history.slice(this.#applied)) {
      this.#redirectAttach(open);
      try {
        const { relation } = await runStatement(open, this.run.services);
        await relation?.finish();
      } catch (error) {
        this.#leftOut = this.unsentBehind(error);
        if (!this.#leftOut) throw error;
        const message = `A statement that uses ${this.#leftOut.name} was left out, so later requests may differ from those of a real run`;
        this.run.services.reporter.notifier()({ level: 'note', message });
      }
      this.#applied++;
    }
  }

  /** ATTACH creates a file that is missing, and no rollback removes it. */
  #redirectAttach({ statement, sql }: OpenStatement): void {
    const file = attachedFile(statement);
    if (!file || file.isHarmless) return;
    const path = resolve(file.path);
    sql.repairs.length = 0;
    if (this.#protection === 'copies' || !existsSync(path))
      sql.repairs.push({ span: statement.tokens.spanAt(file.token), text: quoteString(this.#standIn(path)) });
  }

  /** A copy of a database file, if there is one, under the same name: DuckDB names a database after its file. */
  #standIn(path: string): string {
    const known = this.#standIns.get(path);
    if (known) return known;
    const copy = join(new Workspace(this.run.services.workspace).folder, basename(path));
    for (const suffix of ['', '.wal', '-wal'].filter((suffix) => existsSync(path + suffix)))
      copyFileSync(path + suffix, copy + suffix, constants.COPYFILE_FICLONE);
    this.#standIns.set(path, copy);
    return copy;
  }
}

function buildsState({ verb, tokens, declares }: Statement): boolean {
  if (declares?.kind === 'table') return false;
  const leavesDatabase = (verb === 'COPY' && tokens.has('TO')) || tokens.has('PERSISTENT') || tokens.has('__CACHE__');
  return BUILDS_STATE.has(verb) && !leavesDatabase;
}

/** What an ATTACH names, unless that is a server. It is harmless if it is in memory or read-only. */
function attachedFile({ verb, tokens }: Statement): { path: string; token: number; isHarmless: boolean } | undefined {
  const token = verb === 'ATTACH' ? tokens.tokens.findIndex(isString) : -1;
  const found = tokens.tokens[token];
  if (!found) return undefined;
  const path = textOf(found);
  const options = tokens.tokens
    .map((_, index) => tokens.text(index))
    .slice(token + 1)
    .join(' ');
  const isHarmless = path === '' || path.startsWith(':memory:') || /\bREAD_?ONLY(?! (?:false|0)\b)/i.test(options);
  const isPlainFile = !/^(?:\w{2,}:|~)/.test(path) && !/\bTYPE (?!duckdb|sqlite)/i.test(options);
  return isHarmless || isPlainFile ? { path, token, isHarmless } : undefined;
}
