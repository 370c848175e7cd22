import { interrupted, SqlxError } from '../../core/error.js';
import { STDIN } from '../../core/files/text-file.js';
import { VERSION } from '../../core/version.js';
import type { Engine } from '../../engine/engine.js';
import type { Invocation } from '../invocation.js';
import { chooseDestination } from '../results.js';
import { Conversation } from './conversation.js';
import { runDotCommand, textFormat } from './dot-commands.js';
import { PlainInput } from './plain-input.js';
import { Shell } from './shell.js';
import { StatementBuffer } from './statement-buffer.js';

export async function replCommand(args: readonly string[], invocation: Invocation): Promise<void> {
  if (args.length > 0) {
    throw new SqlxError('USAGE', 'sqlx repl takes no arguments', {
      hint: 'Open a database with --db FILE, or run a script in the shell with .read FILE.',
    });
  }
  const { terminal, flags, signal } = invocation;
  if (Object.values(invocation.engineOptions.tables ?? {}).includes(STDIN)) {
    throw new SqlxError('USAGE', 'The shell reads its statements from stdin, so a table cannot come from there', {
      hint: 'Save the data to a file first, or use --table NAME=<(command).',
    });
  }
  const format = textFormat((await chooseDestination(invocation)).format);
  const engine = await invocation.engine();
  await warmUp(engine, invocation);
  if (terminal.isInteractive) {
    if (!flags.quiet) terminal.say(`sqlx ${VERSION}. End a statement with ;\n.help says more, and Ctrl-D leaves.`);
    await new Conversation(invocation, engine, format).run();
  } else {
    const input = new PlainInput();
    const shell = new Shell(invocation, engine, { input, format, file: 'stdin', runDotCommand });
    signal.addEventListener('abort', () => {
      shell.cancel();
      input.close();
    });
    await runPiped(shell, input, signal);
    invocation.exitCode = shell.exitCode;
  }
  if (signal.aborted) throw interrupted();
}

/** Opens the database and reads each `--table`: a fault in these would fail every statement, so it ends the command. */
async function warmUp(engine: Engine, { progress, runOptions }: Invocation): Promise<void> {
  progress?.start();
  for await (const { relation } of engine.run({ text: 'SELECT 1', file: 'repl' }, runOptions)) relation.discard();
  await progress?.follow(engine.database());
  progress?.stop();
}

async function runPiped(shell: Shell, input: PlainInput, signal: AbortSignal): Promise<void> {
  const buffer = new StatementBuffer();
  while (!signal.aborted) {
    const line = await input.read('');
    for (const unit of typeof line === 'string' ? buffer.add(line) : buffer.flush()) {
      if (!signal.aborted && !shell.isDone) await shell.execute(unit);
    }
    if (line === undefined || shell.isDone) return;
  }
}
