import { isPaged } from '../../core/clauses/pagination.js';
import { succeeds } from '../../core/error.js';
import { note } from '../../core/notice.js';
import { reach } from '../../transpile/dependencies.js';
import type { Statement, WebSource } from '../../transpile/plan.js';
import { CacheSites } from '../query-cache/cache-sites.js';
import { aliasEdits, blocksAroundSources } from '../query-cache/column-names.js';
import type { Scanner, ScanOptions } from '../scan/scanner.js';
import { SourceLoader } from '../source/source-loader.js';
import type { Evaluator } from '../tables/evaluator.js';
import type { QueryServices } from '../tables/local-tables.js';
import { WHOLE } from '../tables/scan.js';
import { StatementSql } from '../tables/statement-sql.js';
import { NO_ROWS } from '../tables/table.js';
import { mayWrite } from '../writes/is-write.js';
import { Binder } from './binder.js';

/** One statement on its way to plain SQL. */
export interface OpenStatement extends Evaluator {
  readonly sources: SourceLoader;
  readonly sites: CacheSites;
  /** Undefined if every source is simply read whole. It fails, before any request, for a use of a table that cannot be. */
  scanner(): Promise<Scanner | undefined>;
}

/** Ties together the parts that work on one statement. Nothing is loaded yet. */
export function openStatement(statement: Statement, services: QueryServices, options?: ScanOptions): OpenStatement {
  const sql = new StatementSql(statement);
  const hasLimit =
    !services.noPushdown && statement.tokens.tokens.some(({ image }) => /^(?:LIMIT|FETCH)$/i.test(image));
  const isScanned = ({ declared, web }: WebSource): boolean =>
    !!declared ||
    (!mayWrite(web) &&
      (!!web.filters || ((hasLimit || statement.links.length > 0) && (isPaged(web.pagination) || !!web.forEach))));
  const openScanner = async (): Promise<Scanner | undefined> => {
    if (!services.onlyWebTables && !statement.sources.some(isScanned)) return undefined;
    return (await import('../scan/scanner.js')).Scanner.open(evaluator, sources, services, options);
  };
  let opening: Promise<Scanner | undefined> | undefined;
  const scanner = (): Promise<Scanner | undefined> => (opening ??= hideUsersTables(sql, services).then(openScanner));
  const scannerOf = async (source: WebSource): Promise<Scanner | undefined> =>
    isScanned(source) ? scanner() : scanner().then(() => undefined);
  const binder = new Binder(sql, services, async (...failure) => (await (await opening)?.widen(...failure)) ?? false);
  const evaluator: Evaluator = {
    statement,
    sql,
    scanOf: async (source) => {
      const own = await scannerOf(source);
      return own && !sql.hidden.has(source) ? own.scanOf(source) : WHOLE;
    },
    loadSource: async (source) => {
      const own = await scannerOf(source);
      return sql.hidden.has(source) ? NO_ROWS : (own ?? sources).load(source);
    },
    loadInputs: async (...spans) => {
      await scanner();
      await Promise.all(reach(statement, ...spans).sources.map(evaluator.loadSource));
      await sites.resolve(spans);
      const blocks = spans.includes(statement.span) ? blocksAroundSources(statement) : [];
      if (blocks.length > 0) sql.aliases = await aliasEdits(blocks, sql, await services.queryDatabase());
    },
    bind: (build, use) => binder.bind(build, use),
  };
  const sources = new SourceLoader(evaluator, services);
  const sites = new CacheSites(evaluator, services);
  return { ...evaluator, sources, sites, scanner };
}

/** A table of the user's wins over a web table of the same name, and so do the rows that the shell has kept. */
async function hideUsersTables({ statement, hidden }: StatementSql, services: QueryServices): Promise<void> {
  const { definitions, localTables, reporter } = services;
  for (const { target, span } of statement.links) {
    const { declared } = target;
    const { owner, qualifiers = [] } = statement.references.find((reference) => reference.span === span) ?? {};
    if (!declared || (declared.kind === 'view' && !declared.isKept) || owner?.declared?.owner) continue;
    const binds = async (): Promise<boolean> =>
      succeeds((await services.queryDatabase()).bindOnly(`FROM ${statement.text.slice(span.start, span.end)}`));
    const local = qualifiers.length === 0 ? localTables.get(declared.name) : undefined;
    if (!local && !(definitions.isAltered && (await binds()))) continue;
    for (const each of [target, ...(target.web ? [] : reach(statement, target.body).ctes)]) hidden.add(each);
    if (!declared.isKept)
      reporter.notifier(target.name)(note('Reading your own table of this name, and not the web table'));
  }
}
