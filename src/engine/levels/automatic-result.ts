import { automaticResultKey } from '../../cache/key-shape.js';
import { SqlxError } from '../../core/error.js';
import { reach } from '../../transpile/dependencies.js';
import type { Started } from '../run-script.js';
import type { Scope } from '../scope.js';
import type { Subject } from './kept-rows.js';

const SLOW_MILLISECONDS = 500;
const [LEAST_BYTES, MOST_BYTES] = [2 * 2 ** 20, 32 * 2 ** 20];

/**
 * Runs a statement. A query that turns out slow is kept, if it is sure to give the same rows again. One that is quick
 * pays for a single look at the disk, so the key holds only what is known already, and the entry names its other inputs.
 */
export async function executeOrRecall(scope: Scope): Promise<Started> {
  const { run, statement } = scope;
  const { settings, options } = run.session;
  if (!mayBeKept(scope)) return { relation: await scope.execute() };
  const keyed = scope.keyed((emit) => emit(statement.span), [statement.span]);
  const subject: Subject = {
    key: automaticResultKey(options.cwd, run.folder, keyed),
    level: 'RESULT',
    name: 'result',
    lifetime: { seconds: settings.cache.defaultSeconds, rule: 'slow query' },
    isPrivate: true,
  };
  const slow = () => import('./slow-result.js');
  const recalled = run.cache.peek(subject.key) && (await (await slow()).recall(run, subject, keyed));
  if (recalled) return { relation: recalled };

  await run.database();
  const startedAt = Date.now();
  const relation = await scope.execute();
  const recording = relation?.record(room);
  if (!relation || !recording) return { relation };
  // Binding can be the slow part, as when DuckDB reads a whole file for its types.
  recording.milliseconds += Date.now() - startedAt;
  const finish = async (): Promise<void> => {
    try {
      if (!recording.isWhole || recording.milliseconds <= SLOW_MILLISECONDS) return;
      await (await slow()).keep(run, subject, { keyed, recording, columns: relation.columns, startedAt });
    } catch (error) {
      if (!(error instanceof SqlxError) || error.code !== 'SQL') throw error;
      run.session.reporter.notifier(subject.name)({ level: 'detail', message: `Not cached: ${error.message}` });
    } finally {
      recording.drop();
    }
  };
  return { relation, finish };
}

/** Holding rows slows a large, quick result, so they are let go once they are on course to fill the room too soon. */
function room(milliseconds: number): number {
  return Math.max(LEAST_BYTES, MOST_BYTES * Math.min(1, milliseconds / SLOW_MILLISECONDS));
}

function mayBeKept({ run, statement, sources, levels }: Scope): boolean {
  const { enabled, defaultSeconds, levels: wanted } = run.session.settings.cache;
  const read = reach(statement, statement.span).sources.map((source) => sources.ready.get(source));
  return (
    enabled &&
    wanted.result &&
    defaultSeconds > 0 &&
    statement.verb === 'SELECT' &&
    statement.sites.every(({ level, seconds }) => level !== 'RESULT' && seconds > 0) &&
    [...read, ...(levels?.tables ?? [])].every((named) => named?.table.storable)
  );
}
