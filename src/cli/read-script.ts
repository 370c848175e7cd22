import { resolve } from 'node:path';
import { interrupted, SqlxError } from '../core/error.js';
import { decodeText, readTextFile } from '../core/text-file.js';
import type { Script } from '../engine/options.js';
import type { Invocation } from './invocation.js';

/** The one script that a command was given: a file, `-`, `-q` or `--template`. */
export async function readScript(args: readonly string[], invocation: Invocation): Promise<Script> {
  const { query, template } = invocation.flags;
  const count = [...args, query, template].filter((given) => given !== undefined).length;
  if (count !== 1) {
    throw new SqlxError(
      'USAGE',
      count === 0 ? 'There is no script' : `There is room for one script, and ${count} are given`,
      {
        hint: 'Give one FILE, - for stdin, -q SQL (in quotes), or --template NAME.',
      },
    );
  }
  if (query !== undefined) return { text: query, file: 'query' };
  if (template !== undefined) {
    const context = await (await invocation.engine()).templateContext(invocation.runOptions);
    return (await import('../template/library.js')).findTemplate(template, context);
  }
  const [file = '-'] = args;
  return file === '-'
    ? { text: decodeText(await readInput(invocation.signal), 'stdin', 'USAGE'), file: 'stdin' }
    : scriptFile(file);
}

export function scriptFile(file: string): Script {
  // A pipe from the shell, such as <(…), has no folder of its own.
  return {
    text: readTextFile(file, 'USAGE'),
    file,
    path: /^\/(?:dev|proc)\/(?:fd|self|stdin)/.test(file) ? undefined : resolve(file),
  };
}

async function readInput(signal: AbortSignal): Promise<Buffer> {
  signal.addEventListener('abort', () => process.stdin.destroy(interrupted()));
  const chunks: Buffer[] = [];
  for await (const chunk of process.stdin) chunks.push(chunk);
  return Buffer.concat(chunks);
}
