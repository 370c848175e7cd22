import { SqlxError } from '../core/error.js';
import { camelCase } from '../core/names.js';
import type { RateLimit } from '../core/shared-limits.js';
import { endpointCertificate } from './auth/endpoint-auth.js';
import type { MergedFiles } from './files/merge-files.js';
import { type Assignment, KEYS, type Key, RATE_KEYS, type Values } from './keys.js';
import type { Restriction, S3Settings, Settings } from './settings.js';

type KeyWithDefault = { [Name in Key]: (typeof KEYS)[Name]['length'] extends 2 ? Name : never }[Key];
type ValueOf<Name extends Key> = NonNullable<Values[Name]>['value'];

const MEGABYTE = 1024 * 1024;

/** Fills in the defaults, once, and converts units. */
export function buildSettings(
  values: Values,
  folders: Pick<Settings['cache'], 'directory' | 'historyDirectory'>,
  files?: MergedFiles,
): Settings {
  const get = <Name extends KeyWithDefault>(key: Name): ValueOf<Name> =>
    (values[key]?.value ?? KEYS[key][1]) as ValueOf<Name>;
  const restriction = <T>(key: Key, value: T): Restriction<T> => ({ value, file: values[key]?.source });
  const maxBytes = Math.ceil(get('security.max_response_size_mb') * MEGABYTE);
  return {
    strict: get('strict'),
    allowPartial: get('allow_partial'),
    security: {
      allowedDomains: (files?.domainLists ?? []).map(({ value, source }) => ({ value, file: source })),
      requireHttps: restriction('security.require_https', get('security.require_https')),
      maxResponseBytes: restriction('security.max_response_size_mb', maxBytes),
      timeoutSeconds: restriction('security.default_timeout_seconds', get('security.default_timeout_seconds')),
    },
    retry: { maxRetries: get('retry.max_retries'), maxWaitSeconds: get('retry.max_wait_seconds') },
    rateLimit: rateLimit((key) => values[`rate_limiting.${key}`]),
    endpoints: [...(files?.endpoints ?? [])].map(([pattern, given]) => ({
      pattern,
      auth: files?.auth.get(pattern),
      certificate: endpointCertificate(pattern, given),
      allowHttp: given.allow_http?.value ?? false,
      rateLimit: rateLimit((key) => given[key]),
      cacheSeconds: given.cache_ttl?.value,
    })),
    cache: {
      enabled: get('cache.enabled'),
      defaultSeconds: get('cache.default_duration_seconds'),
      maxBytes: Math.ceil(get('cache.max_cache_size_mb') * MEGABYTE),
      staleIfErrorSeconds: get('cache.stale_if_error'),
      rules: {
        historical_data: get('cache.rules.historical_data'),
        today_data: get('cache.rules.today_data'),
        production_url: get('cache.rules.production_url'),
        staging_url: get('cache.rules.staging_url'),
      },
      levels: {
        result: get('cache.levels.result'),
        cte: get('cache.levels.cte'),
        subquery: get('cache.levels.subquery'),
        expression: get('cache.levels.expression'),
      },
      ...folders,
      compression: get('cache.storage.compression'),
      server: {
        enabled: get('cache.server.enabled'),
        port: get('cache.server.port'),
        maxConnections: get('cache.server.max_connections'),
        backgroundRefresh: get('cache.server.background_refresh'),
      },
      storeTimeoutSeconds: get('cache.store_timeout_seconds'),
      redisUrl: values['cache.redis.url']?.value,
      s3: s3Settings(values),
    },
    templates: { dirs: get('templates.dirs'), maxDepth: get('templates.max_depth') },
  };
}

function rateLimit(given: (key: (typeof RATE_KEYS)[number]) => Assignment<number> | undefined): Partial<RateLimit> {
  return Object.fromEntries(RATE_KEYS.filter(given).map((key) => [camelCase(key), given(key)?.value]));
}

function s3Settings(values: Values): S3Settings | undefined {
  const { 'cache.s3.prefix': prefix, 'cache.s3.endpoint': endpoint, 'cache.s3.region': region } = values;
  const bucket = values['cache.s3.bucket'];
  if (bucket?.value && region) {
    return { bucket: bucket.value, prefix: prefix?.value ?? '', endpoint: endpoint?.value, region: region.value };
  }
  const given = bucket ?? prefix ?? endpoint ?? region;
  if (!given) return undefined;
  throw new SqlxError('CONFIG', `${given.source}: [cache.s3] needs a bucket`, { hint: 'Add bucket = "NAME".' });
}
