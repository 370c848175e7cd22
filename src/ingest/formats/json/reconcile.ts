import { doubtful } from '../../../core/verdict.js';
import type { Records } from '../../part.js';
import type { Spool } from '../../spool/spool.js';

/**
 * Makes the JSON and XML responses of one source agree, once all are known. They may have come in any order, and some from the
 * cache. Other responses, and those that need no change, are given back as they are.
 */
export function reconcile<Part extends Records>(groups: readonly (readonly Part[])[], spool: Spool): Part[][] {
  const layouts = groups
    .flat()
    .flatMap(({ layout }) => (layout.kind === 'json' || layout.kind === 'xml' ? layout : []));
  const listSteps = new Set(layouts.flatMap((layout) => (layout.kind === 'json' && layout.listSteps) || []));
  const usual = layouts.find(({ clause }) => clause !== undefined)?.clause;
  return groups.map((group) =>
    group.map((part) => {
      if (part.layout.kind !== 'json' && part.layout.kind !== 'xml') return part;
      const { clause = usual } = part.layout;
      const asSingleton = part.layout.kind === 'json' ? part.layout.asSingleton : undefined;
      const warned = (message: string): Part => ({ ...part, notices: [...part.notices, doubtful(message)] });
      if (clause !== usual)
        return warned(`Some responses were read with ${usual}, and others with ${clause}. Name one.`);
      if (!asSingleton?.steps.every((step) => listSteps.has(step))) return part;
      if (asSingleton.lines === undefined) {
        return warned(
          "An object stood where JSON_PATH's [] has a list elsewhere, and gave a row for each of its values.",
        );
      }
      return {
        ...part,
        rows: asSingleton.lines.split('\n').length - 1,
        stored: spool.keep(Buffer.from(asSingleton.lines)),
      };
    }),
  );
}
