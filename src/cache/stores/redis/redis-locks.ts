import { ownerOf, processTag } from '../../../core/files/process-tag.js';
import type { Unlock } from '../store.js';
import type { RedisConnection } from './redis-connection.js';
import { keepLease, LEASE_MILLISECONDS } from './redis-leases.js';

/** Gives the holder, or nothing if the lock was taken. A value that would outlast any lease is not a lock. */
const TAKE = `
local holder, left = redis.pcall('GET', KEYS[1]), redis.call('PTTL', KEYS[1])
if type(holder) == 'string' and holder ~= ARGV[2] and left > 0 and left <= 60000 then return holder end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ${LEASE_MILLISECONDS})`;
const RENEW = `if redis.pcall('GET', KEYS[1]) == ARGV[1] then return redis.call('PEXPIRE', KEYS[1], ${LEASE_MILLISECONDS}) end`;
const RELEASE = `if redis.pcall('GET', KEYS[1]) == ARGV[1] then return redis.call('DEL', KEYS[1]) end`;

/** The one-request lock between machines. */
export async function tryLock(redis: RedisConnection, key: string): Promise<Unlock | 'taken'> {
  const tag = processTag();
  const run = (script: string, deadHolder = ''): Promise<unknown> =>
    redis.evaluate(script, [`sqlx:lock:${key}`], [tag, deadHolder]);
  let holder = await run(TAKE);
  // A holder on this machine can be seen to be dead before its lease ends.
  if (holder !== null && ownerOf(String(holder)) === 'dead') holder = await run(TAKE, String(holder));
  if (Buffer.isBuffer(holder)) return 'taken';
  if (holder !== null) throw new Error('it does not answer as Redis does');
  const stop = keepLease(() => run(RENEW));
  return async () => {
    stop();
    await run(RELEASE);
  };
}
