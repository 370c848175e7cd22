import { reach } from '../../transpile/dependencies.js';
import type { Statement } from '../../transpile/plan.js';
import { WHOLE } from '../../transpile/scan.js';
import { CacheSites } from '../query-cache/cache-sites.js';
import { SourceLoader } from '../source/source-loader.js';
import type { Evaluator } from '../tables/evaluator.js';
import type { QueryServices } from '../tables/local-tables.js';
import { StatementSql } from '../tables/statement-sql.js';
import { Binder } from './binder.js';

/** One statement on its way to plain SQL. */
export interface OpenStatement extends Evaluator {
  readonly sources: SourceLoader;
  readonly sites: CacheSites;
}

/** Ties together the parts that work on one statement of the script `text`. Nothing is loaded yet. */
export function openStatement(text: string, statement: Statement, services: QueryServices): OpenStatement {
  const sql = new StatementSql(text, statement);
  const binder = new Binder(sql, services);
  const evaluator: Evaluator = {
    statement,
    sql,
    scanOf: async (source) => statement.scans.get(source) ?? WHOLE,
    loadSource: async (source) => sources.load(source, await evaluator.scanOf(source)),
    loadInputs: async (...spans) => {
      await Promise.all(reach(statement, ...spans).sources.map(evaluator.loadSource));
      await sites.resolve(spans);
    },
    bind: (build, use) => binder.bind(build, use),
  };
  const sources = new SourceLoader(evaluator, services);
  const sites = new CacheSites(evaluator, services);
  return { ...evaluator, sources, sites };
}
