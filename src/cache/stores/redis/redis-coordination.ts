import { ownerOf, processTag } from '../../../core/files/process-tag.js';
import type { Coordination, Unlock } from '../store.js';
import type { RedisConnection } from './redis-connection.js';

/** How long a lock or an open request outlives a holder that has stopped renewing it. */
const LEASE_MILLISECONDS = 5000;
const RENEWAL_MILLISECONDS = 1000;
/** Stands for no limit, which Lua cannot be sent. */
const UNLIMITED = 1e12;
const SLOT_POLL_MILLISECONDS = 25;
const REASONS = ['held', 'concurrency', 'rate'] as const;

/** Gives the holder, or nothing if the lock was taken. A value that would outlast any lease is not a lock. */
const TAKE_LOCK = `
local holder, left = redis.pcall('GET', KEYS[1]), redis.call('PTTL', KEYS[1])
if type(holder) == 'string' and holder ~= ARGV[2] and left > 0 and left <= 60000 then return holder end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ${LEASE_MILLISECONDS})`;
const RENEW_LOCK = `if redis.pcall('GET', KEYS[1]) == ARGV[1] then return redis.call('PEXPIRE', KEYS[1], ${LEASE_MILLISECONDS}) end`;
const RELEASE_LOCK = `if redis.pcall('GET', KEYS[1]) == ARGV[1] then return redis.call('DEL', KEYS[1]) end`;

const NOW = `
local time = redis.call('TIME')
local now = time[1] * 1000 + time[2] / 1000`;

/** Gives nothing to admit, or an index into REASONS and a wait. Keys that hold something else start afresh. */
const ADMIT = `${NOW}
local bucket, open, hold = KEYS[1], KEYS[2], KEYS[3]
local rate, burst, concurrency = ARGV[2] / 60000, tonumber(ARGV[3]), tonumber(ARGV[4])
local held = redis.call('PTTL', hold)
if held > 0 then return {0, held} end
for key, kind in pairs({[bucket] = 'hash', [open] = 'zset'}) do
  local found = redis.call('TYPE', key).ok
  if found ~= kind and found ~= 'none' then redis.call('DEL', key) end
end
if redis.call('ZCOUNT', open, now, now + 60000) >= concurrency then return {1, ${SLOT_POLL_MILLISECONDS}} end
local state = redis.call('HMGET', bucket, 'tokens', 'at')
local tokens = math.max(0, tonumber(state[1]) or burst)
tokens = math.min(burst, tokens + math.max(0, now - math.min(now, tonumber(state[2]) or now)) * rate)
if tokens < 1 then
  if (tonumber(state[2]) or math.huge) > now then redis.call('HSET', bucket, 'at', now) end
  return {2, math.ceil((1 - tokens) / rate)}
end
redis.call('HSET', bucket, 'tokens', tokens - 1, 'at', now)
redis.call('PEXPIRE', bucket, math.min(86400000, math.ceil(burst / rate) + 60000))
redis.call('ZREMRANGEBYSCORE', open, '-inf', now)
redis.call('ZADD', open, now + ${LEASE_MILLISECONDS}, ARGV[1])
redis.call('PEXPIRE', open, ${LEASE_MILLISECONDS})`;
const RENEW_OPEN = `${NOW}
if not redis.call('ZSCORE', KEYS[1], ARGV[1]) then return 0 end
redis.call('ZADD', KEYS[1], now + ${LEASE_MILLISECONDS}, ARGV[1])
return redis.call('PEXPIRE', KEYS[1], ${LEASE_MILLISECONDS})`;
const HOLD = `if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[1]) then redis.call('SET', KEYS[1], '1', 'PX', ARGV[1]) end`;

/** Locks and rate limits between machines. Each decision is one script, on Redis's clock. Failures are thrown. */
export function redisCoordination(redis: RedisConnection): Coordination {
  return {
    async tryLock(key) {
      const tag = processTag();
      const run = (script: string, deadHolder = '') => redis.evaluate(script, [`sqlx:lock:${key}`], [tag, deadHolder]);
      let holder = await run(TAKE_LOCK);
      // A holder on this machine can be seen to be dead before its lease ends.
      if (holder !== null && ownerOf(String(holder)) === 'dead') holder = await run(TAKE_LOCK, String(holder));
      if (Buffer.isBuffer(holder)) return 'taken';
      if (holder !== null) throw new Error('it does not answer as Redis does');
      return keepLease({ renew: () => run(RENEW_LOCK), end: () => run(RELEASE_LOCK) });
    },

    async admit(host, { requestsPerMinute, burstSize, maxConcurrency }) {
      const tag = processTag();
      const open = `sqlx:open:${host}`;
      const burst = requestsPerMinute === Infinity ? Infinity : Math.max(1, burstSize);
      const limits = [requestsPerMinute, burst, maxConcurrency].map((limit) => Math.min(limit, UNLIMITED));
      const refusal = await redis.evaluate(ADMIT, [`sqlx:rate:${host}`, open, `sqlx:hold:${host}`], [tag, ...limits]);
      if (Array.isArray(refusal))
        return { kind: 'wait', reason: REASONS[Number(refusal[0])] ?? 'rate', milliseconds: Number(refusal[1]) };
      const renew = () => redis.evaluate(RENEW_OPEN, [open], [tag]);
      return { kind: 'admitted', release: keepLease({ renew, end: () => redis.send(['ZREM', open, tag]) }) };
    },

    async hold(host, milliseconds) {
      if (milliseconds > 0)
        await redis.evaluate(HOLD, [`sqlx:hold:${host}`], [Math.ceil(Math.min(milliseconds, UNLIMITED))]);
    },
  };
}

/** Keeps a claim alive until the result is called. After a renewal that fails, the lease soon ends the claim. */
function keepLease({ renew, end }: Record<'renew' | 'end', () => Promise<unknown>>): Unlock {
  const stop = (): void => clearInterval(timer);
  const timer = setInterval(() => renew().then((kept) => kept === 1 || stop(), stop), RENEWAL_MILLISECONDS).unref();
  return async () => {
    stop();
    await end();
  };
}
