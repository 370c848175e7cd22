import { SqlxError } from '../core/error.js';
import { parseArguments } from './arguments.js';
import type { Workload } from './code-cache.js';
import { HANDLERS } from './command-handlers.js';
import type { Invocation } from './invocation.js';
import { showError } from './messages.js';
import { ClosedPipe, Terminal } from './terminal.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Runs one command line, and gives its exit code. `onDone` hears that help was shown, or that a script ran. */
export async function main(argv: readonly string[], onDone?: (workload: Workload) => void): Promise<number> {
  const terminal = new Terminal(process.env);
  let invocation: Invocation | undefined;
  const interrupt = (signal: NodeJS.Signals): void => {
    // The second time, the user will not wait for a tidy end.
    if (invocation?.signal.aborted) process.exit(130);
    invocation?.onInterrupt(signal);
  };
  try {
    const request = parseArguments(argv, terminal.stdoutIsTerminal && terminal.isInteractive);
    if (request.kind === 'text') {
      await terminal.write(`${request.text}\n`);
      onDone?.('help');
    } else {
      invocation = new (await import('./invocation.js')).Invocation(request.flags, process.env, terminal);
      for (const signal of SIGNALS) process.on(signal, interrupt);
      await HANDLERS[request.name](request.args, invocation);
      if (request.name === 'run') onDone?.('run');
    }
    return invocation?.exitCode ?? 0;
  } catch (error) {
    if (error instanceof ClosedPipe) return 0;
    const failure =
      (await invocation?.failure(error)) ??
      (error instanceof SqlxError ? error : new SqlxError('INTERNAL', String(error)));
    invocation?.progress?.stop();
    if (invocation?.signal.aborted || failure.code === 'INTERRUPTED') {
      terminal.say('Interrupted');
      return 130;
    }
    await showError(failure, terminal, invocation?.flags.verbose);
    return failure.exitCode;
  } finally {
    await invocation?.close();
    for (const signal of SIGNALS) process.off(signal, interrupt);
  }
}
