import { formatDuration } from '../../core/duration.js';
import { SqlxError } from '../../core/error.js';
import { fileFault } from '../../core/files/text-file.js';
import { counted } from '../../core/quantity.js';
import { remembered } from '../../core/remembered.js';
import type { Admission, SharedLimits } from '../../core/shared-limits.js';
import type { Call } from '../call.js';
import { comeBack } from '../policy/retry.js';
import { FileLimits } from './file-limits.js';
import type { HostLimit } from './host-limit.js';
import { HostQueue } from './host-queue.js';
import { pause, unlessAborted, waitFor } from './pause.js';

/** A shorter wait for the rate limit is shown only as progress. */
const NOTED_WAIT_MILLISECONDS = 1000;

/** Keeps each host's rate limit: in the store that machines share, else in files, else within this process. */
export class Limiter {
  readonly #queues = new Map<string, HostQueue>();
  readonly #remote?: SharedLimits;
  #local: FileLimits;

  constructor(folder: string, remote?: SharedLimits) {
    this.#local = new FileLimits(folder);
    this.#remote = remote;
  }

  /** This process's requests to the host. */
  queue({ host }: HostLimit): HostQueue {
    return remembered(this.#queues, host, () => new HostQueue());
  }

  /** Waits for leave to send. The result is to be called when the response has ended, with whether it was a success. */
  async acquire(limit: HostLimit, call: Call): Promise<(served: boolean) => Promise<void>> {
    const queue = this.queue(limit);
    await queue.enter(call.ticket, limit.concurrency, call.signal);
    try {
      const release = await this.#admission(queue, limit, call);
      return (served) => release().finally(() => queue.leave(served));
    } catch (error) {
      queue.leave(false);
      throw error;
    } finally {
      queue.passTurn();
    }
  }

  /** Lets no request go to the host for that long. The caller tells the user. */
  async hold(limit: HostLimit, milliseconds: number, call: Call): Promise<void> {
    const queue = this.queue(limit);
    queue.hold(milliseconds);
    queue.announced.held = true;
    if (!limit.shared) return;
    await this.#remote?.hold(limit.host, milliseconds);
    await this.#locally(call, (local) => local.hold(limit.host, milliseconds));
  }

  async #admission(queue: HostQueue, limit: HostLimit, call: Call): Promise<() => Promise<void>> {
    const { host, shared } = limit;
    const { maxWaitSeconds } = call.settings.retry;
    for (;;) {
      const asking = this.#ask(queue, limit, call);
      const answer = await unlessAborted(asking, call.signal).catch((error: unknown) => {
        asking.then((late) => (late.kind === 'admitted' ? late.release() : undefined)).catch(() => {});
        throw error;
      });
      if (answer.kind === 'admitted') return () => answer.release();
      const { milliseconds, reason } = answer;
      if (reason === 'concurrency') {
        await pause(milliseconds, call.signal);
        continue;
      }
      const seconds = milliseconds / 1000;
      if (reason === 'held' && seconds > maxWaitSeconds) {
        const { message, hint } = comeBack(`${host} has refused an earlier request`, seconds, maxWaitSeconds);
        throw new SqlxError('UNAVAILABLE', message, { hint });
      }
      const why =
        reason === 'held'
          ? `${host} asked for a pause`
          : `${host} is limited to ${counted(shared?.requestsPerMinute ?? 0, 'request')} a minute`;
      const isKnown = queue.announced[reason] && (reason === 'rate' || queue.held > 0);
      if (!isKnown && milliseconds >= NOTED_WAIT_MILLISECONDS) {
        queue.announced[reason] = true;
        call.notify({ level: 'note', message: `Waiting ${formatDuration(seconds)}: ${why}` });
      }
      await waitFor(seconds, why, call);
    }
  }

  async #ask({ held }: HostQueue, { host, shared }: HostLimit, call: Call): Promise<Admission> {
    if (held > 0) return { kind: 'wait', reason: 'held', milliseconds: held };
    if (!shared) return { kind: 'admitted', release: async () => {} };
    return (await this.#remote?.admit(host, shared)) ?? this.#locally(call, (local) => local.admit(host, shared));
  }

  async #locally<T>(call: Call, use: (local: FileLimits) => Promise<T>): Promise<T> {
    return use(this.#local).catch((error) => {
      if (this.#local.folder) {
        const message = `Rate limits hold within this process only, since ${this.#local.folder} cannot be written: ${fileFault(error)}`;
        call.notify({ level: 'warning', message });
        this.#local = new FileLimits();
      }
      return use(this.#local);
    });
  }
}
