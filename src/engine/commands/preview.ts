import type { Run } from '../script/open-run.js';
import { NotFetched } from '../source/source-loader.js';
import { ScriptWrites } from '../writes/script-writes.js';
import { type DatabaseOwner, DryRun } from './dry-run.js';

/** `--dry-run`: sends a script's reads, and reports each write in place of sending it. */
export async function previewWrites(run: Run, owner: DatabaseOwner): Promise<void> {
  const { plan, files, services } = run;
  await services.checkSyntax();
  await services.localTables.declare(files, services);
  const [dryRun, writes] = [new DryRun(run, owner), new ScriptWrites(run)];
  try {
    for (const statement of plan.statements) {
      const open = dryRun.enter(statement);
      writes.attach(open);
      await open.sources.loadDemanded().catch((error: unknown) => {
        const cause = dryRun.causeOf(error);
        if (!(cause instanceof NotFetched)) throw cause;
        const message = `Its requests are not known, since they depend on the response to ${cause.source.name}`;
        for (const source of open.sources.demanded.filter((each) => !open.sources.results.has(each)))
          services.reporter.notifier(source.name)({ level: 'warning', message });
      });
      dryRun.leave(open);
    }
  } finally {
    await writes.close(false);
    await dryRun.end();
  }
}
