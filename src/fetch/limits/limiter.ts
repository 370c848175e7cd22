import { formatDuration } from '../../core/duration.js';
import { SqlxError } from '../../core/error.js';
import { fileFault } from '../../core/files/text-file.js';
import { counted } from '../../core/quantity.js';
import { remembered } from '../../core/remembered.js';
import type { Admission, SharedLimits } from '../../core/shared-limits.js';
import type { Call } from '../call.js';
import { comeBack } from '../policy/retry.js';
import type { Quota } from '../policy/wait-headers.js';
import { refill, tokenWait } from './bucket.js';
import type { HostLimit } from './host-limit.js';
import { HostQueue } from './host-queue.js';
import { pause, unlessAborted } from './pause.js';

/** A shorter wait for the rate limit is shown only as progress. */
const NOTED_WAIT_MILLISECONDS = 1000;
const ADMITTED: Admission = { kind: 'admitted', release: async () => {} };

/** Keeps each host's rate limit: in the store that machines share, else in files, else within this process. */
export class Limiter {
  readonly #queues = new Map<string, HostQueue>();
  readonly #folder: string;
  readonly #remote?: SharedLimits;
  #files?: Promise<SharedLimits>;
  #filesFailed = false;

  constructor(folder: string, remote?: SharedLimits) {
    this.#folder = folder;
    this.#remote = remote;
  }

  /** Waits for leave to send. The result is to be called when the response has ended, with whether it was a success. */
  async acquire(limit: HostLimit, call: Call): Promise<(served: boolean) => Promise<void>> {
    const queue = this.#queue(limit.host);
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

  /** How this process's requests to the host stand. */
  standing({ host }: HostLimit): Pick<HostQueue, 'held' | 'served'> {
    const { held, served } = this.#queue(host);
    return { held, served };
  }

  /** Takes in what a response says of the host's quota. It may be one credential's, so other processes are not told. */
  heed({ host }: HostLimit, quota: Quota, { settings }: Call): void {
    this.#queue(host).heed(quota, settings.retry.maxWaitSeconds);
  }

  /** Lets no request go to the host for that long. The caller tells the user. */
  async hold({ host, shared }: HostLimit, milliseconds: number, call: Call): Promise<void> {
    const queue = this.#queue(host);
    queue.hold(milliseconds);
    queue.isHoldAnnounced = true;
    if (!shared) return;
    await this.#remote?.hold(host, milliseconds);
    await this.#inFiles(call, (files) => files.hold(host, milliseconds));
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
      const known = reason === 'held' ? queue.held > 0 && queue.isHoldAnnounced : queue.announced;
      if (!known && milliseconds >= NOTED_WAIT_MILLISECONDS) {
        queue.announced ||= reason === 'rate';
        queue.isHoldAnnounced ||= reason === 'held';
        call.notify({ level: 'note', message: `Waiting ${formatDuration(seconds)}: ${why}` });
      }
      await waitFor(seconds, why, call);
    }
  }

  async #ask(queue: HostQueue, { host, shared }: HostLimit, call: Call): Promise<Admission> {
    const { held } = queue;
    if (held > 0) return { kind: 'wait', reason: 'held', milliseconds: held };
    if (!shared) return ADMITTED;
    const answer =
      (await this.#remote?.admit(host, shared)) ?? (await this.#inFiles(call, (files) => files.admit(host, shared)));
    if (answer) return answer;
    const bucket = refill(queue.bucket, shared, performance.now());
    const milliseconds = tokenWait(bucket, shared);
    if (milliseconds > 0) return { kind: 'wait', reason: 'rate', milliseconds };
    queue.bucket = { tokens: bucket.tokens - 1, at: bucket.at };
    return ADMITTED;
  }

  async #inFiles<T>(call: Call, use: (files: SharedLimits) => Promise<T>): Promise<T | undefined> {
    if (this.#filesFailed) return undefined;
    this.#files ??= import('./file-limits.js').then(({ FileLimits }) => new FileLimits(this.#folder));
    try {
      return await use(await this.#files);
    } catch (error) {
      const message = `Rate limits hold within this process only, since ${this.#folder} cannot be written: ${fileFault(error)}`;
      if (!this.#filesFailed) call.notify({ level: 'warning', message });
      this.#filesFailed = true;
      return undefined;
    }
  }

  #queue(host: string): HostQueue {
    return remembered(this.#queues, host, () => new HostQueue());
  }
}

/** A pause that the caller's progress line shows. */
export async function waitFor(seconds: number, reason: string, { signal, onWait }: Call): Promise<void> {
  onWait?.({ seconds, reason });
  await pause(Math.ceil(seconds * 1000), signal).finally(() => onWait?.(undefined));
}
