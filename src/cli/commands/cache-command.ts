import { formatDuration } from '../../core/duration.js';
import { SqlxError } from '../../core/error.js';
import { counted, formatBytes, formatCount } from '../../core/quantity.js';
import type { Engine } from '../../engine/engine.js';
import type { Script } from '../../engine/options.js';
import { type CacheEntry, cacheListing } from '../../engine/report/cache-listing.js';
import { printable } from '../../output/terminal-text.js';
import { actionNamed } from '../arguments.js';
import type { Invocation } from '../invocation.js';
import { showError } from '../messages.js';
import { scriptFile } from '../read-script.js';
import { showListing, textColumns } from '../results.js';

type CacheAction = (engine: Engine, invocation: Invocation, args: readonly string[]) => Promise<void>;

/** How many of the most run scripts `warm` takes, when it is given none. */
const WARM_SCRIPTS = 10;

const ACTIONS: Readonly<Record<string, CacheAction>> = { ls: list, rm: remove, stats, verify, warm };

export async function cacheCommand([action = '', ...args]: readonly string[], invocation: Invocation): Promise<void> {
  if (/^(?:clear|clean|purge|flush|empty|reset|prune|delete|remove)$/i.test(action)) {
    const hint = 'sqlx cache rm --all empties the cache, and sqlx cache rm --expired removes what has expired.';
    throw new SqlxError('USAGE', `There is no command sqlx cache ${action}`, { hint });
  }
  const act = actionNamed(action, ACTIONS, 'cache');
  const { all, expired, url, level, incremental } = invocation.flags;
  if (action !== 'rm' && (all || expired || incremental || url !== undefined || level !== undefined)) {
    throw new SqlxError('USAGE', '--all, --expired, --url, --level and --incremental belong to sqlx cache rm', {
      hint: 'To list some entries, query them: sqlx -q "FROM __cache__ WHERE …"',
    });
  }
  if (args.length > 0 && action !== 'rm' && action !== 'warm')
    throw new SqlxError('USAGE', `sqlx cache ${action} takes no arguments`);
  await act(await invocation.engine(), invocation, args);
}

async function list(engine: Engine, invocation: Invocation): Promise<void> {
  engine.database().catch(() => undefined);
  const entries = await engine.listCache();
  await showListing(invocation, (format) => (format === 'table' ? briefListing : cacheListing)(entries));
}

function briefListing(entries: readonly CacheEntry[]): ReturnType<Parameters<typeof showListing>[1]> {
  const secondsTo = (time: string): number => (Date.parse(time) - Date.now()) / 1000;
  const expiry = (time: string | null): string =>
    time === null ? 'never' : secondsTo(time) > 0 ? `in ${formatDuration(Math.ceil(secondsTo(time)))}` : 'expired';
  const isShared = entries.some(({ stores }) => stores !== 'file');
  const counts = ['rows', 'hits'].map((name) => ({ name, type: 'BIGINT' }));
  return {
    columns: [
      ...textColumns('key', 'name'),
      ...counts,
      ...textColumns('size', 'age', 'expires', ...(isShared ? ['stores'] : []), 'url'),
    ],
    rows: entries.map((entry) => [
      entry.key,
      entry.name,
      entry.row_count,
      entry.hit_count,
      formatBytes(entry.size_bytes),
      formatDuration(Math.floor(-secondsTo(entry.created_at))),
      entry.rule === 'INCREMENTAL' ? 'never (incremental)' : expiry(entry.expires_at),
      ...(isShared ? [entry.stores] : []),
      entry.url === null ? `(${entry.level})` : entry.method === 'GET' ? entry.url : `${entry.method} ${entry.url}`,
    ]),
  };
}

async function remove(engine: Engine, invocation: Invocation, keys: readonly string[]): Promise<void> {
  const { all, expired, url, level, incremental } = invocation.flags;
  if (all && keys.length > 0) throw new SqlxError('USAGE', 'Give either keys or --all, not both');
  const removed = await engine.removeCache({ keys, all, expired, url, level, incremental });
  tell(invocation, `Removed ${counted(removed, 'entry', 'entries')}`);
}

async function stats(engine: Engine, invocation: Invocation): Promise<void> {
  const { directory, entries, expired, sizeBytes, maxBytes, hits, misses, history } = await engine.cacheStats();
  const rate = hits + misses === 0 ? null : hits / (hits + misses);
  const numbers = { entries, expired, size_bytes: sizeBytes, max_bytes: Math.round(maxBytes), hits, misses };
  const spelt = [
    ['folder', directory],
    ['entries', `${formatCount(entries)}, of which ${formatCount(expired)} expired`],
    ['size', `${formatBytes(sizeBytes)} of ${formatBytes(maxBytes)}`],
    ['hits', formatCount(hits)],
    ['misses', formatCount(misses)],
    ['hit rate', rate === null ? 'none yet' : `${(rate * 100).toFixed(1)}%`],
  ];
  if (history.tables > 0)
    spelt.push([
      'incremental',
      `${counted(history.tables, 'table')}, ${formatBytes(history.sizeBytes)} in ${history.directory}`,
    ]);
  const columns = [
    ...Object.keys(numbers).map((name) => ({ name, type: 'BIGINT' })),
    { name: 'hit_rate', type: 'DOUBLE' },
    ...textColumns('directory'),
  ];
  await showListing(invocation, (format) =>
    format === 'table'
      ? { columns: textColumns('cache', 'value'), rows: spelt }
      : { columns, rows: [[...Object.values(numbers), rate, directory]] },
  );
}

async function verify(engine: Engine, invocation: Invocation): Promise<void> {
  const { checked, repairs } = await engine.verifyCache();
  const summary = `Checked ${counted(checked, 'entry', 'entries')}: ${repairs.length === 0 ? 'all is well' : counted(repairs.length, 'repair')}`;
  await invocation.terminal.write([...repairs, summary].map((line) => `${printable(line)}\n`).join(''));
}

async function warm(engine: Engine, invocation: Invocation, files: readonly string[]): Promise<void> {
  const paths = files.length > 0 ? files : await engine.frequentScripts(WARM_SCRIPTS);
  const failures: SqlxError[] = [];
  let fetched = 0;
  for (const path of paths) {
    try {
      const script: Script = scriptFile(path);
      invocation.progress?.start();
      const options = { ...invocation.runOptions, ask: undefined };
      fetched += await invocation.besideScript(path, (own) => own.warm(script, options));
    } catch (error) {
      const failure = engine.failure(error);
      if (failure.code === 'INTERRUPTED') throw failure;
      // A script from the log may have been run with values that are not given now.
      if (files.length === 0 && failure.code === 'VARIABLE')
        invocation.notify('warning', `Skipped ${path}: ${failure.message}`);
      else failures.push(failure);
    }
  }
  invocation.progress?.stop();
  for (const failure of failures.slice(0, -1)) await showError(failure, invocation.terminal);
  if (failures.length > 0) throw failures.at(-1);
  tell(
    invocation,
    paths.length === 0
      ? 'No script has been run yet, so there is nothing to warm'
      : `Fetched ${counted(fetched, 'source')} for ${counted(paths.length, 'script')}`,
  );
}

function tell({ flags, terminal }: Invocation, message: string): void {
  if (!flags.quiet) terminal.say(message);
}
