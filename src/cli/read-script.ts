import { resolve } from 'node:path';
import { interrupted, SqlxError } from '../core/error.js';
import { decodeText, readTextFile } from '../core/files/text-file.js';
import type { Script } from '../engine/options.js';
import { queryForUrl } from '../transpile/clauses/url-query.js';
import type { Invocation } from './invocation.js';

/** The one script that a command was given: a file, a URL, `-`, `-q` or `--template`; or the part that a flag picks. */
export async function readScript(args: readonly string[], invocation: Invocation): Promise<Script> {
  const script = await readWhole(args, invocation);
  invocation.scriptPath = script.path;
  const { lines, statementAt } = invocation.flags;
  if (statementAt !== undefined) {
    if (lines !== undefined) throw new SqlxError('USAGE', 'Give either --lines or --statement-at, not both');
    return { ...script, span: (await import('./statement-at.js')).statementAt(script, statementAt) };
  }
  if (lines === undefined) return script;
  const [from = 0, to = 0] = /^\d+:\d+$/.test(lines) ? lines.split(':').map(Number) : [];
  const starts = [0, ...[...script.text.matchAll(/\r\n?|\n/g)].map((end) => end.index + end[0].length)];
  const start = starts[from - 1];
  if (start === undefined || to < from) {
    throw new SqlxError('USAGE', `${script.file} has no lines ${lines}`, { hint: 'It is written like --lines 3:14.' });
  }
  return { ...script, span: { start, end: starts[to] ?? script.text.length } };
}

async function readWhole(args: readonly string[], invocation: Invocation): Promise<Script> {
  const { query, header, template, stdinName } = invocation.flags;
  const [file = '-'] = args;
  const urlQuery = queryForUrl(file);
  if (urlQuery && args.length === 1 && template === undefined && (header ?? query) !== undefined)
    return {
      text: (await import('./url-script.js')).scriptForUrl(file, header ?? [], query),
      file: 'query',
      readsPages: true,
    };
  if (header) throw new SqlxError('USAGE', '-H goes with one URL', { hint: 'In a script, write a HEADERS clause.' });
  const count = [...args, query, template].filter((given) => given !== undefined).length;
  if (count !== 1) {
    throw new SqlxError(
      'USAGE',
      count === 0 ? 'There is no script' : `There is room for one script, and ${count} are given`,
      {
        hint: 'Give one FILE, a URL, - for stdin, -q SQL (in quotes), or --template NAME.',
      },
    );
  }
  if (query !== undefined) return { text: query, file: 'query' };
  if (template !== undefined) {
    const context = await (await invocation.engine()).templateContext(invocation.runOptions);
    return (await import('../template/library.js')).findTemplate(template, context);
  }
  if (urlQuery) return { text: urlQuery, file: 'query', readsPages: true };
  if (file !== '-') return scriptFile(file);
  const text = decodeText(await readInput(invocation.signal), 'stdin', 'USAGE');
  return stdinName ? { text, file: stdinName, path: resolve(stdinName) } : { text, file: 'stdin' };
}

export function scriptFile(file: string): Script {
  // A pipe from the shell, such as <(…), has no folder of its own.
  return {
    text: readTextFile(file, 'USAGE'),
    file,
    path: /^\/(?:dev|proc)\/(?:fd|self|stdin)/.test(file) ? undefined : resolve(file),
  };
}

export async function readInput(signal: AbortSignal): Promise<Buffer> {
  signal.addEventListener('abort', () => process.stdin.destroy(interrupted()));
  const chunks: Buffer[] = [];
  for await (const chunk of process.stdin) chunks.push(chunk);
  return Buffer.concat(chunks);
}
