import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { SqlxError } from '../../core/error.js';
import { readTextFile } from '../../core/files/text-file.js';
import type { Invocation } from '../invocation.js';

/** Opens `path` in the user's editor, after putting `text` in it if that is given, and gives what was saved. */
export async function editFile(path: string, text: string | undefined, { env, terminal }: Invocation): Promise<string> {
  const isWindows = process.platform === 'win32';
  const editor = env.VISUAL || env.EDITOR || (isWindows ? 'notepad' : 'vi');
  if (text !== undefined) writeFileSync(path, `${text.trim()}\n`);
  // The variable may hold arguments, as `code --wait` does, so a shell reads it. The path stays out of the command's text.
  const child = spawn(`${editor} "${isWindows ? '%EDITED_FILE%' : '$EDITED_FILE'}"`, {
    shell: true,
    env: { ...env, EDITED_FILE: path },
    // Stdout may be a file of results, and a piped stdin holds the shell's next statements.
    stdio: [terminal.isInteractive ? 0 : 'ignore', 2, 2],
  });
  const [code, signal] = await once(child, 'exit');
  if (code === 0) return readTextFile(path, 'USAGE');
  throw new SqlxError('USAGE', `The editor ${editor} ended with ${signal ?? `exit code ${code}`}, so nothing was run`, {
    hint: 'VISUAL or EDITOR names the editor.',
  });
}
