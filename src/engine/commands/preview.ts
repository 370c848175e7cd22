import type { Run } from '../script/open-run.js';
import { ScriptWrites } from '../writes/script-writes.js';
import { type DatabaseOwner, DryRun } from './dry-run.js';

/** `--dry-run`: sends a script's reads, and reports each write in place of sending it. */
export async function previewWrites(run: Run, owner: DatabaseOwner): Promise<void> {
  const [dryRun, writes] = [new DryRun(run, owner), new ScriptWrites(run)];
  const previewing = dryRun.each(async (open) => {
    const { sources } = open;
    writes.attach(open);
    await sources.loadDemanded().catch((error: unknown) => {
      const write = dryRun.unsentBehind(error);
      if (!write) throw error;
      const message = `Its requests are not known, since they depend on the response to ${write.name}`;
      for (const source of sources.demanded.filter((each) => !sources.results.has(each)))
        run.services.reporter.notifier(source.name)({ level: 'warning', message });
    });
  });
  await previewing.finally(() => writes.close('failed'));
}
