import { SqlxError } from '../../core/error.js';
import type { WebSource } from '../../transpile/plan.js';
import { isHit } from '../report/cache-status.js';
import type { Run } from '../script/open-run.js';
import { type DatabaseOwner, DryRun } from './dry-run.js';

/** Fetches the cacheable sources of a script that are missing or nearly expired, and gives how many it fetched. */
export async function warmScript(run: Run, owner: DatabaseOwner): Promise<number> {
  const { settings, reporter, cache } = run.services;
  if (!settings.cache.enabled) throw new SqlxError('USAGE', 'The cache is turned off, so there is nothing to warm');
  const dryRun = new DryRun(run, owner);
  const keys = new Set<string>();
  let fetched = 0;
  await dryRun.each(async ({ sources, scanOf, loadSource }) => {
    const requestsOf = async (source: WebSource) => (await sources.resolve(source, await scanOf(source))).requests;
    const warm = async (source: WebSource): Promise<void> => {
      try {
        if ((await requestsOf(source)).some(({ lifetime }) => lifetime.seconds > 0)) await loadSource(source);
      } catch (error) {
        const write = dryRun.unsentBehind(error);
        if (!write) throw error;
        const message = `Skipped, since it needs ${write.name}, a ${write.web.method} that is a write`;
        reporter.notifier(source.name)({ level: 'note', message });
      }
    };
    await Promise.all(sources.demanded.map(warm));
    fetched += [...sources.results.values()].filter(({ status, table }) => !isHit(status) && table?.storable).length;
    for (const source of sources.results.keys()) for (const { key } of await requestsOf(source)) keys.add(key);
  });
  // An entry that is fresh here may have failed to reach a shared store, now or in an earlier run.
  await cache.inventory.replicate([...keys]);
  return fetched;
}
