import type { Span } from '../core/error.js';
import { reach } from './dependencies.js';
import type { Cte, CteList, Edit, Statement } from './plan.js';
import { contains } from './syntax/token-list.js';

/** A stretch of emitted SQL. `origin` is the script's text that it copies or stands for. */
interface SqlPiece {
  readonly text: string;
  readonly origin?: Span;
  readonly copied?: boolean;
}

/** Plain SQL that remembers where in the script each part came from. */
export class Sql {
  readonly text: string;
  readonly #pieces: readonly SqlPiece[];

  constructor(pieces: readonly SqlPiece[]) {
    this.#pieces = pieces;
    this.text = pieces.map((piece) => piece.text).join('');
  }

  static join(...parts: readonly (Sql | string)[]): Sql {
    return new Sql(parts.flatMap((part) => (typeof part === 'string' ? { text: part } : part.#pieces)));
  }

  /** A span of the script with the edits inside it applied. An edit within another's span gives way to it. */
  static edited(script: string, span: Span, edits: readonly Edit[]): Sql {
    const pieces: SqlPiece[] = [];
    let done = span.start;
    const copy = (end: number): void => {
      pieces.push({ text: script.slice(done, end), origin: { start: done, end }, copied: true });
    };
    const width = ({ span: { start, end } }: Edit): number => (start === end ? Number.MAX_SAFE_INTEGER : end - start);
    const ordered = edits.filter((edit) => contains(span, edit.span));
    for (const edit of ordered.sort((a, b) => a.span.start - b.span.start || width(b) - width(a))) {
      if (edit.span.start < done) continue;
      copy(edit.span.start);
      pieces.push({ text: edit.text, origin: edit.span });
      done = edit.span.end;
    }
    copy(span.end);
    return new Sql(pieces);
  }

  /** Where in the script its first copied or replaced text is. */
  get start(): number | undefined {
    return this.#pieces.find(({ origin }) => origin)?.origin?.start;
  }

  /** The script's offset for an offset in this SQL. Text that sqlx added counts as the end of what precedes it. */
  origin(offset: number): number | undefined {
    let [start, last]: [number, number | undefined] = [0, undefined];
    for (const { text, origin, copied } of this.#pieces) {
      if (offset < start + text.length) return origin ? origin.start + (copied ? offset - start : 0) : last;
      start += text.length;
      last = origin?.end ?? last;
    }
    return last;
  }
}

/**
 * Makes `query`, which holds the given spans of a statement, run by itself: it gains the CTEs from around those spans
 * that it reads, nested as they were.
 */
export function withContext(query: Sql, statement: Statement, spans: readonly Span[], emit: (span: Span) => Sql): Sql {
  const reached = reach(statement, ...spans).ctes;
  const holders = [...spans, ...reached.filter((cte) => !cte.web).map((cte) => cte.body)];
  const lists = new Map<CteList, Cte[]>();
  for (const cte of reached) {
    if (!cte.declared && !holders.some((span) => contains(span, cte.span)))
      lists.set(cte.list, [...(lists.get(cte.list) ?? []), cte]);
  }
  return [...lists]
    .sort(([a], [b]) => b.scope.start - a.scope.start)
    .reduce((inner, [list, members]) => {
      const definitions = members.flatMap((cte, index) => [index > 0 ? ', ' : '', emit(cte.span)]);
      return Sql.join(list.recursive ? 'WITH RECURSIVE ' : 'WITH ', ...definitions, ' SELECT * FROM (', inner, ')');
    }, query);
}
