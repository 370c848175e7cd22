import { setTimeout as sleep } from 'node:timers/promises';
import { interrupted } from '../../core/error.js';
import type { SendOptions } from '../call.js';

/** Node fires a longer timer at once. */
export const LONGEST_TIMER_MILLISECONDS = 2 ** 31 - 1;

/** Waits. An abort is an INTERRUPTED error. */
export function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  const delay = Math.min(milliseconds, LONGEST_TIMER_MILLISECONDS);
  return sleep(delay, undefined, { signal }).catch(() => Promise.reject(interrupted()));
}

/** A pause that the caller's progress line shows. */
export function waitFor(seconds: number, reason: string, call: Pick<SendOptions, 'signal' | 'onWait'>): Promise<void> {
  call.onWait?.({ seconds, reason });
  return pause(Math.ceil(seconds * 1000), call.signal).finally(() => call.onWait?.(undefined));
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
