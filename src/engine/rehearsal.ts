import type { Statement } from '../transpile/plan.js';
import { words } from '../transpile/token-list.js';
import type { Run } from './run.js';
import type { Scope } from './scope.js';

/** Statements that only build up state, which a rollback or the end of the process undoes. */
const BUILDS_STATE = words(
  'CREATE INSERT UPDATE DELETE MERGE TRUNCATE ALTER DROP SET RESET USE ATTACH DETACH LOAD COPY',
);

function buildsState({ verb, tokens }: Statement): boolean {
  const outermost = (word: string): boolean =>
    tokens.find({ from: 0, to: tokens.length }, (key) => key === word) < tokens.length;
  return (
    BUILDS_STATE.has(verb) &&
    !(verb === 'COPY' && outermost('TO')) &&
    !outermost('PERSISTENT') &&
    !outermost('__CACHE__')
  );
}

/**
 * For `explain --fetch` and `warm`, which must change nothing: a statement is run only if a later one needs the
 * database, and then inside a transaction that is rolled back.
 */
export class Rehearsal {
  private readonly pending: Scope[] = [];
  private caughtUp: Promise<void> = Promise.resolve();
  private hasBegun = false;

  constructor(private readonly run: Run) {}

  /** Has `scope` bring the database up to date before it first uses it. */
  enter(scope: Scope): void {
    scope.catchUp = () => {
      this.caughtUp = this.caughtUp.then(() => this.runPending());
      return this.caughtUp;
    };
  }

  leave(scope: Scope): void {
    scope.catchUp = undefined;
    const { creates } = scope.statement;
    if (creates?.kind === 'MACRO') this.run.session.macros.add(creates.name.toLowerCase());
    if (buildsState(scope.statement)) this.pending.push(scope);
  }

  async end(): Promise<void> {
    if (this.hasBegun) await (await this.run.session.database()).tidy('ROLLBACK');
  }

  private async runPending(): Promise<void> {
    for (const scope of this.pending.splice(0)) {
      if (!this.hasBegun) await (await this.run.database()).run('BEGIN');
      this.hasBegun = true;
      const { relation } = await (await import('./run-script.js')).runStatement(scope);
      await relation?.finish();
    }
  }
}
