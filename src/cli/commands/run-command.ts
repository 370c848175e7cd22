import type { RunOptions } from '../../engine/options.js';
import type { Invocation } from '../invocation.js';
import { readScript } from '../read-script.js';
import { chooseDestination, deliver } from '../results.js';

export async function runCommand(args: readonly string[], invocation: Invocation): Promise<void> {
  const { progress, flags } = invocation;
  const destination = await chooseDestination(invocation);
  const script = await readScript(args, invocation);
  const engine = await invocation.engine();
  let options = invocation.runOptions;
  if (flags.connect !== undefined || engine.settings.cache.server.enabled) {
    options = { ...options, ask: options.ask && askingOnce(options.ask) };
    const { runOnServer } = await import('../connect/run-on-server.js');
    if (await runOnServer({ invocation, engine, script, options, destination })) return;
  }
  // The run itself reports a database that will not open.
  progress?.follow(engine.database()).catch(() => undefined);
  progress?.start();
  await deliver(engine.run(script, options), destination, invocation);
}

/** A script is expanded a second time if no server takes it, or if it fails there. */
function askingOnce(ask: NonNullable<RunOptions['ask']>): RunOptions['ask'] {
  const answers = new Map<string, string>();
  return async (question) => {
    const key = JSON.stringify(question);
    const answer = answers.get(key) ?? (await ask(question));
    answers.set(key, answer);
    return answer;
  };
}
