import type { Declaration, Statement } from './plan.js';
import { routineName } from './routines.js';

/** The web tables that scripts have declared, and the views, table macros and prepared queries that read them. */
export class DeclaredNames {
  readonly #byName: Map<string, Declaration>;

  /** It starts with what `earlier` has, and leaves that as it is. */
  constructor(earlier?: DeclaredNames) {
    this.#byName = new Map(earlier ? earlier.#byName : []);
  }

  get all(): Declaration[] {
    return [...this.#byName.values()];
  }

  get(schema: string | undefined, name: string): Declaration | undefined {
    return this.#byName.get(keyOf({ schema, name }));
  }

  add(declaration: Declaration): void {
    this.#byName.set(keyOf(declaration), declaration);
  }

  /** Takes note of the Web CTEs that a statement keeps, and gives their names. One never replaces a declaration. */
  keep({ keeps = new Map() }: Statement): string[] {
    const kept = [...keeps].filter(([name]) => this.get(undefined, name)?.isKept ?? !this.get(undefined, name));
    for (const [name, declaration] of kept) {
      if (declaration) this.add(declaration);
      else this.#byName.delete(name.toLowerCase());
    }
    return kept.map(([name]) => name);
  }

  /** Takes note of a statement. A view is forgotten when it is dropped or renamed, or something takes its name. */
  record({ verb, creates, declares, tokens }: Statement): void {
    const isRemoval = /^(?:DROP|ALTER)$/.test(verb) && /^(?:VIEW|TABLE)$/.test(tokens.key(1));
    const removed = tokens.text(tokens.lastPart(tokens.key(2) === 'IF' ? 4 : 2));
    const taken = creates?.kind === 'MACRO' || tokens.has('EXISTS') ? undefined : creates?.name;
    const gone = (routineName(tokens) ?? (isRemoval ? removed : taken))?.toLowerCase();
    for (const [key, { kind, name }] of this.#byName)
      if (kind === 'view' && name.toLowerCase() === gone) this.#byName.delete(key);
    if (declares && (!tokens.has('EXISTS') || !this.get(declares.schema, declares.name))) this.add(declares);
  }
}

/** A name as a query writes it, less any quotes. */
export function fullName({ schema, name }: Pick<Declaration, 'schema' | 'name'>): string {
  return schema === undefined ? name : `${schema}.${name}`;
}

/** A bare name is in one of DuckDB's own two schemas. */
function keyOf(named: Pick<Declaration, 'schema' | 'name'>): string {
  return fullName(named)
    .toLowerCase()
    .replace(/^(?:main|temp)\./, '');
}
