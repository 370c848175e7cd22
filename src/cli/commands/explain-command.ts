import { CONTROLS, printable } from '../../output/terminal-text.js';
import type { Invocation } from '../invocation.js';
import { readScript } from '../read-script.js';

export async function explainCommand(args: readonly string[], invocation: Invocation): Promise<void> {
  const script = await readScript(args, invocation);
  const engine = await invocation.engine();
  invocation.progress?.start();
  await printSql(await engine.explain(script, { ...invocation.runOptions, fetch: invocation.flags.fetch }), invocation);
}

/** Byte for byte, except to a terminal. */
export function printSql(sql: string, { terminal, signal }: Invocation): Promise<void> {
  if (!terminal.stdoutIsTerminal) return terminal.write(sql, signal);
  const shown = sql
    .replaceAll('\r\n', '\n')
    .replace(CONTROLS, (control) => (/[\n\t]/.test(control) ? control : printable(control)));
  return terminal.write(shown.replace(/\n?$/, '\n'), signal);
}
