import { interrupted } from '../../core/error.js';

/** Node fires a longer timer at once. */
export const LONGEST_TIMER_MILLISECONDS = 2 ** 31 - 1;

/** Waits. An abort is an INTERRUPTED error. */
export async function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const elapsed = new Promise((resolve) => {
    timer = setTimeout(resolve, Math.min(milliseconds, LONGEST_TIMER_MILLISECONDS));
  });
  await unlessAborted(elapsed, signal).finally(() => clearTimeout(timer));
}

/** Stops waiting for `work`, which goes on, when the signal aborts. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(interrupted());
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}
