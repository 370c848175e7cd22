import type { Invocation } from './invocation.js';
import { readScript } from './read-script.js';
import { chooseDestination, deliver } from './results.js';

export async function runCommand(args: readonly string[], invocation: Invocation): Promise<void> {
  const { progress, runOptions } = invocation;
  const destination = await chooseDestination(invocation);
  const script = await readScript(args, invocation);
  const engine = await invocation.engine();
  // The run itself reports a database that will not open.
  progress?.follow(engine.database()).catch(() => undefined);
  progress?.start();
  await deliver(engine.run(script, runOptions), destination, invocation);
}
