import { processTag } from '../../../core/files/process-tag.js';
import type { SharedLimits } from '../../../core/shared-limits.js';
import type { RedisConnection } from './redis-connection.js';
import { keepLease, LEASE_MILLISECONDS } from './redis-leases.js';

/** Stands for no limit, which Lua cannot be sent. */
const UNLIMITED = 1e12;
const SLOT_POLL_MILLISECONDS = 25;
const REASONS = ['held', 'concurrency', 'rate'] as const;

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
const RENEW = `${NOW}
if not redis.call('ZSCORE', KEYS[1], ARGV[1]) then return 0 end
redis.call('ZADD', KEYS[1], now + ${LEASE_MILLISECONDS}, ARGV[1])
return redis.call('PEXPIRE', KEYS[1], ${LEASE_MILLISECONDS})`;
const HOLD = `if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[1]) then redis.call('SET', KEYS[1], '1', 'PX', ARGV[1]) end`;

/** Rate limits between machines. Each decision is one script, on Redis's clock. Failures are thrown. */
export function redisLimits(redis: RedisConnection): SharedLimits {
  return {
    async admit(host, { requestsPerMinute, burstSize, maxConcurrency }) {
      const tag = processTag();
      const open = `sqlx:open:${host}`;
      const burst = requestsPerMinute === Infinity ? Infinity : Math.max(1, burstSize);
      const limits = [requestsPerMinute, burst, maxConcurrency].map((limit) => Math.min(limit, UNLIMITED));
      const refusal = await redis.evaluate(ADMIT, [`sqlx:rate:${host}`, open, `sqlx:hold:${host}`], [tag, ...limits]);
      if (Array.isArray(refusal))
        return { kind: 'wait', reason: REASONS[Number(refusal[0])] ?? 'rate', milliseconds: Number(refusal[1]) };
      const stop = keepLease(() => redis.evaluate(RENEW, [open], [tag]));
      const release = async (): Promise<void> => {
        stop();
        await redis.send(['ZREM', open, tag]);
      };
      return { kind: 'admitted', release };
    },

    async hold(host, milliseconds) {
      if (milliseconds > 0)
        await redis.evaluate(HOLD, [`sqlx:hold:${host}`], [Math.ceil(Math.min(milliseconds, UNLIMITED))]);
    },
  };
}
