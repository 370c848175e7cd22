import type { Span } from '../core/error.js';
import type { Cte, Statement, TableReference, WebSource } from './plan.js';
import { wrong } from './syntax/errors.js';
import { ownerOf } from './syntax/references.js';
import { contains } from './syntax/token-list.js';

/** All that running a piece of SQL reads. It follows ordinary CTEs, and stops at Web CTEs. */
interface Reach {
  /** In the order of the text. */
  readonly ctes: readonly Cte[];
  readonly sources: readonly WebSource[];
  /** Tables, files and table functions. */
  readonly outside: readonly TableReference[];
}

export function isSource(cte: Cte): cte is WebSource {
  return cte.web !== undefined;
}

export function reach(statement: Statement, ...spans: Span[]): Reach {
  const reached = new Set<Cte>();
  const outside: TableReference[] = [];
  // Each CTE that is reached adds its body to the list.
  for (const span of spans) {
    for (const reference of directReferences(statement, span)) {
      const { target } = reference;
      if (!target) outside.push(reference);
      else if (!reached.has(target)) {
        reached.add(target);
        if (!target.web) spans.push(target.body);
      }
    }
  }
  const ctes = statement.ctes.filter((cte) => reached.has(cte));
  return { ctes, sources: ctes.filter(isSource), outside };
}

function directReferences(statement: Statement, span: Span): TableReference[] {
  const owner = ownerOf(span, statement.ctes);
  return statement.references.filter((reference) => reference.owner === owner && contains(span, reference.span));
}

/** The sources in steps: each one's request needs responses from earlier steps only. A cycle is an error. */
export function sourceSteps(statement: Statement): ReadonlyMap<WebSource, number> {
  const steps = new Map<WebSource, number>();
  const stepOf = (source: WebSource, path: readonly WebSource[]): number => {
    if (path.includes(source)) {
      const cycle = [...path.slice(path.indexOf(source)), source].map(({ name }) => name).join(' → ');
      throw wrong(
        `These sources form a cycle, each needing the next one's response: ${cycle}`,
        source.nameSpan,
        'One of them must be able to make its request without the others.',
      );
    }
    const step =
      steps.get(source) ??
      1 + Math.max(0, ...reach(statement, source.body).sources.map((needed) => stepOf(needed, [...path, source])));
    steps.set(source, step);
    return step;
  };
  for (const source of statement.sources) stepOf(source, []);
  return steps;
}
