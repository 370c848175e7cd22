import { cachedDataVersionTag, setFlagsFromString } from 'node:v8';

/** How much WebAssembly V8 runs before it optimizes a function: in Node 20, and in later versions. */
const USUAL_BUDGETS = [1_800_000, 13_000_000];
const LARGE_BUDGET = 2_000_000_000;

let isCompiled = false;

/**
 * Runs `connect`, in which undici compiles its HTTP parser the first time. That parser is one huge WebAssembly function,
 * which V8 would start to optimize during the first response. That takes longer than most runs, and exit waits for it.
 */
export function withPatientCompiler(connect: () => void): void {
  if (isCompiled) {
    connect();
    return;
  }
  isCompiled = true;
  const tag = cachedDataVersionTag();
  setFlagsFromString(`--wasm-tiering-budget=${LARGE_BUDGET}`);
  try {
    connect();
  } finally {
    // V8 refuses saved bytecode while any flag differs from what it was saved under.
    for (const budget of USUAL_BUDGETS)
      if (cachedDataVersionTag() !== tag) setFlagsFromString(`--wasm-tiering-budget=${budget}`);
  }
}
