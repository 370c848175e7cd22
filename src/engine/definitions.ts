import type { Span } from '../core/error.js';
import { DeclaredNames } from '../transpile/declared-names.js';
import type { Statement } from '../transpile/plan.js';

/** A macro or view as the user wrote it. */
interface DefinitionText {
  readonly kind: 'MACRO' | 'VIEW';
  readonly text: string;
  /** The SQL of each parameter's default, which DuckDB's catalogue does not show. */
  readonly defaults: readonly string[];
}

/** What scripts have left in the query database. */
export class Definitions {
  /** The lower-case names of the macros that they made. */
  readonly macros = new Set<string>();
  readonly declared = new DeclaredNames();
  /** What web tables remember of their columns while the cache is off. */
  readonly columns = new Map<string, string>();
  /** Whether the database may hold a macro or a view of the user's. */
  mayHaveDefinitions: boolean;
  /** Whether the database may hold anything, or any setting, that a new one would not. */
  isAltered: boolean;
  /** A script has loaded an extension, whose functions may do anything. */
  hasExtensions = false;
  /** `temp.main.__cache__` is sqlx's, and not a table of the user's. */
  ownsCacheTable = false;
  /** By lower-case name, the statement that made a macro or view, where that is sure to be the one in force. */
  readonly #texts = new Map<string, DefinitionText>();
  #isInTransaction = false;

  /** A persistent database is a file, which may hold definitions from earlier processes. */
  constructor(readonly isPersistent: boolean) {
    this.isAltered = isPersistent;
    this.mayHaveDefinitions = isPersistent;
  }

  /** DuckDB's own rendering of a definition will not do for a key: it drops defaults, and spells `1e-1` as `0.1`. */
  textOf(name: string): DefinitionText | undefined {
    return this.#texts.get(name);
  }

  /** Takes note of a statement that has run. `emit` gives the SQL that DuckDB saw for a part of it. */
  record(statement: Statement, emit: (span: Span) => string): void {
    const { verb, creates, tokens, span } = statement;
    if (/^(?:BEGIN|START|COMMIT|END|ROLLBACK|ABORT)$/.test(verb))
      this.#isInTransaction = /^(?:BEGIN|START)$/.test(verb);
    this.declared.record(statement);
    this.mayHaveDefinitions ||= /^(?:ATTACH|IMPORT)$/.test(verb) || (creates !== undefined && creates.kind !== 'TABLE');
    if (verb === 'LOAD') this.hasExtensions = true;
    if (verb === 'DETACH' || (verb === 'ATTACH' && tokens.has('REPLACE')) || (verb === 'DROP' && tokens.has('CASCADE')))
      this.#texts.clear();
    if (verb === 'DROP' || verb === 'ALTER')
      for (const index of tokens.tokens.keys()) this.#texts.delete(tokens.text(index).toLowerCase());
    if (!creates || creates.kind === 'TABLE') return;
    const name = creates.name.toLowerCase();
    if (creates.kind === 'MACRO') this.macros.add(name);
    // A rollback may bring back an earlier definition, and IF NOT EXISTS may leave one in place.
    if (this.#isInTransaction || (tokens.has('IF') && tokens.has('EXISTS'))) this.#texts.delete(name);
    else this.#texts.set(name, { kind: creates.kind, text: emit(span), defaults: defaultsOf(statement).map(emit) });
  }

  /** Due when the database has gone back to an earlier state. */
  forgetTexts(): void {
    this.#texts.clear();
  }
}

/** Each list of parameters is a bracket that AS follows. */
function defaultsOf({ tokens, creates }: Statement): Span[] {
  const spans: Span[] = [];
  for (let index = 0; creates?.kind === 'MACRO' && index < tokens.length; index = tokens.next(index)) {
    if (tokens.key(index) !== '(' || tokens.key(tokens.next(index)) !== 'AS') continue;
    for (const { from, to } of tokens.items(tokens.inside(index))) {
      const sign = tokens.find({ from, to }, (key) => key === '=' || key === 'DEFAULT');
      if (sign < to) spans.push(tokens.span({ from: sign + (tokens.key(sign + 1) === '>' ? 2 : 1), to }));
    }
  }
  return spans;
}
