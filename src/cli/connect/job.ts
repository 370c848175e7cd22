import type { Engine } from '../../engine/engine.js';
import type { RunOptions, Script } from '../../engine/options.js';
import type { Invocation } from '../invocation.js';
import type { OutputDestination } from '../results.js';

export interface Job {
  readonly invocation: Invocation;
  readonly engine: Engine;
  readonly script: Script;
  readonly options: RunOptions;
  readonly destination: OutputDestination;
}
