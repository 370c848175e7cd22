import type { Database } from '../../duckdb/database.js';

type ThreadCap = 'one' | 'allButOne';

/** DuckDB's `threads` belongs to the whole instance, so the caps of all sources that share it are kept together. */
const instances = new WeakMap<Database, { readonly caps: ThreadCap[]; applied: Promise<void> }>();

/** Caps the instance's threads until the returned function is called. Of several caps at once, the lowest holds. */
export async function capThreads(database: Database, cap: ThreadCap): Promise<() => Promise<void>> {
  const instance = instances.get(database) ?? { caps: [], applied: Promise.resolve() };
  instances.set(database, instance);
  const { caps } = instance;
  const update = (): Promise<void> => {
    // A server's instance refuses any setting, and has a limit on memory instead.
    instance.applied = instance.applied.then(() => apply(caps, database)).catch(() => undefined);
    return instance.applied;
  };
  caps.push(cap);
  await update();
  return () => {
    caps.splice(caps.indexOf(cap), 1);
    return update();
  };
}

async function apply(caps: readonly ThreadCap[], database: Database): Promise<void> {
  const isOne = caps.includes('one');
  await database.run(isOne ? 'SET threads = 1' : 'RESET threads');
  if (!isOne && caps.length > 0) await database.run("SET threads = greatest(1, current_setting('threads') - 1)");
}
