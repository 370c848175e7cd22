import { SqlxError } from '../../core/error.js';
import type { WebSource } from '../../transpile/plan.js';
import { isHit } from '../report/cache-status.js';
import type { Reporter } from '../report/reporter.js';
import type { Run } from '../script/open-run.js';
import { NotFetched } from '../source/source-loader.js';
import type { OpenStatement } from '../statement/open-statement.js';
import { type DatabaseOwner, DryRun } from './dry-run.js';

/** Fetches the cacheable sources of a script that are missing or nearly expired, and gives how many it fetched. */
export async function warmScript(run: Run, owner: DatabaseOwner): Promise<number> {
  const { plan, files, services } = run;
  if (!services.settings.cache.enabled)
    throw new SqlxError('USAGE', 'The cache is turned off, so there is nothing to warm');
  await services.checkSyntax();
  await services.localTables.declare(files, services);
  const dryRun = new DryRun(run, owner);
  const keys = new Set<string>();
  let fetched = 0;
  try {
    for (const statement of plan.statements) {
      const open = dryRun.enter(statement);
      const { sources } = open;
      await Promise.all(sources.demanded.map((source) => warmSource(source, open, dryRun, services.reporter)));
      fetched += [...sources.results.values()].filter(({ status, table }) => !isHit(status) && table?.storable).length;
      for (const source of sources.results.keys())
        for (const { key } of (await sources.resolve(source, await open.scanOf(source))).requests) keys.add(key);
      dryRun.leave(open);
    }
  } finally {
    await dryRun.end();
  }
  // An entry that is fresh here may have failed to reach a shared store, now or in an earlier run.
  await services.cache.inventory.replicate([...keys]);
  return fetched;
}

async function warmSource(source: WebSource, open: OpenStatement, dryRun: DryRun, reporter: Reporter): Promise<void> {
  try {
    const { requests } = await open.sources.resolve(source, await open.scanOf(source));
    if (requests.some(({ lifetime }) => lifetime.seconds > 0)) await open.loadSource(source);
  } catch (error) {
    const cause = dryRun.causeOf(error);
    if (!(cause instanceof NotFetched)) throw error;
    const message = `Skipped, since it needs ${cause.source.name}, a ${cause.source.web.method} that is a write`;
    reporter.notifier(source.name)({ level: 'note', message });
  }
}
