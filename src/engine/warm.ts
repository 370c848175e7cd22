import { SqlxError } from '../core/error.js';
import type { WebSource } from '../transpile/plan.js';
import { Rehearsal } from './rehearsal.js';
import type { Run } from './run.js';
import { checkScript } from './run-script.js';
import { Scope } from './scope.js';
import { NotFetched } from './sources/sources.js';

/** Fetches the cacheable sources of a script that are missing or nearly expired, and gives how many it fetched. */
export async function warmScript(run: Run): Promise<number> {
  if (!run.session.settings.cache.enabled)
    throw new SqlxError('USAGE', 'The cache is turned off, so there is nothing to warm');
  await checkScript(run);
  await run.session.tables.declare(run);
  const rehearsal = new Rehearsal(run);
  let fetched = 0;
  try {
    for (const statement of run.plan.statements) {
      const scope = new Scope(run, statement);
      rehearsal.enter(scope);
      await Promise.all(scope.demanded.map((source) => warmSource(scope, source)));
      fetched += [...scope.sources.loaded.values()].filter(
        ({ kind, table }) => kind === 'miss' && table?.storable,
      ).length;
      rehearsal.leave(scope);
    }
  } finally {
    await rehearsal.end();
  }
  return fetched;
}

async function warmSource({ sources, run }: Scope, source: WebSource): Promise<void> {
  try {
    const { requests } = await sources.plan(source);
    if (requests.some(({ lifetime }) => lifetime.seconds > 0)) await sources.table(source);
  } catch (error) {
    if (!(error instanceof NotFetched)) throw error;
    const message = `Skipped, since it needs ${error.source.name}, a ${error.source.web.method} that is not cached`;
    run.session.reporter.notifier(source.name)({ level: 'note', message });
  }
}
