import { DEFAULT_RATE_LIMIT } from './settings.js';
import * as types from './value-types.js';

/** Each key has its type, and then its default if it has one. */
export type KeyTable = Readonly<Record<string, readonly [type: types.ValueType<unknown>, usual?: unknown]>>;

export const KEYS = {
  strict: [types.BOOLEAN, false],
  allow_partial: [types.BOOLEAN, false],
  'security.allowed_domains': [types.HOSTS],
  'security.require_https': [types.BOOLEAN, false],
  'security.max_response_size_mb': [types.POSITIVE, 1024],
  'security.default_timeout_seconds': [types.POSITIVE, 30],
  'retry.max_retries': [types.COUNT, 3],
  'retry.max_wait_seconds': [types.SECONDS, 120],
  'rate_limiting.requests_per_minute': [types.POSITIVE, DEFAULT_RATE_LIMIT.requestsPerMinute],
  'rate_limiting.burst_size': [types.POSITIVE_COUNT, DEFAULT_RATE_LIMIT.burstSize],
  'rate_limiting.max_concurrency': [types.POSITIVE_COUNT, DEFAULT_RATE_LIMIT.maxConcurrency],
  'cache.enabled': [types.BOOLEAN, true],
  'cache.default_duration_seconds': [types.SECONDS, 300],
  'cache.default_ttl': [types.LIFETIME],
  'cache.max_cache_size_mb': [types.POSITIVE, 2048],
  'cache.stale_if_error': [types.LIFETIME, 0],
  'cache.store_timeout_seconds': [types.POSITIVE, 2],
  'cache.rules.historical_data': [types.LIFETIME, Infinity],
  'cache.rules.today_data': [types.LIFETIME, 900],
  'cache.rules.production_url': [types.LIFETIME, 3600],
  'cache.rules.staging_url': [types.LIFETIME, 300],
  'cache.levels.result': [types.BOOLEAN, true],
  'cache.levels.cte': [types.BOOLEAN, true],
  'cache.levels.subquery': [types.BOOLEAN, true],
  'cache.levels.expression': [types.BOOLEAN, true],
  'cache.storage.file_dir': [types.PATH],
  'cache.storage.compression': [types.BOOLEAN, true],
  'cache.server.enabled': [types.BOOLEAN, false],
  'cache.server.port': [types.PORT, 7890],
  'cache.server.max_connections': [types.POSITIVE_COUNT, 64],
  'cache.server.background_refresh': [types.BOOLEAN, true],
  'cache.redis.url': [types.REDIS_URL],
  'cache.s3.bucket': [types.TEXT],
  'cache.s3.prefix': [types.TEXT],
  'cache.s3.endpoint': [types.WEB_URL],
  'cache.s3.region': [types.TEXT],
  'templates.dirs': [types.PATHS, []],
  'templates.max_depth': [types.POSITIVE_COUNT, 10],
} as const satisfies KeyTable;

export const ENDPOINT_KEYS = {
  auth_type: [types.choice('bearer', 'api_key', 'basic', 'oauth2', 'aws_sigv4')],
  token: [types.TEXT],
  token_env: [types.VARIABLE],
  header_name: [types.HEADER],
  param_name: [types.TEXT],
  key_env: [types.VARIABLE],
  username: [types.TEXT],
  password_env: [types.VARIABLE],
  token_url: [types.WEB_URL],
  client_id: [types.TEXT],
  client_secret_env: [types.VARIABLE],
  scope: [types.TEXT],
  grant: [types.choice('client_credentials', 'refresh_token', 'authorization_code', 'jwt_bearer')],
  audience: [types.TEXT],
  token_params: [types.FIELDS],
  refresh_token: [types.TEXT],
  refresh_token_env: [types.VARIABLE],
  authorize_url: [types.WEB_URL],
  redirect_uri: [types.LOCAL_URL],
  key_file: [types.PATH],
  subject: [types.TEXT],
  service: [types.AWS_NAME],
  region: [types.AWS_NAME],
  profile: [types.TEXT],
  client_cert: [types.PATH],
  client_key: [types.PATH],
  client_key_password_env: [types.VARIABLE],
  allow_http: [types.BOOLEAN],
  requests_per_minute: [types.POSITIVE],
  burst_size: [types.POSITIVE_COUNT],
  max_concurrency: [types.POSITIVE_COUNT],
  cache_ttl: [types.LIFETIME],
} as const satisfies KeyTable;

export const RATE_KEYS = ['requests_per_minute', 'burst_size', 'max_concurrency'] as const;

export interface Assignment<T> {
  readonly value: T;
  /** The file, variable or flag that gave the value. */
  readonly source: string;
}

type Assignments<Table extends KeyTable> = {
  -readonly [Name in keyof Table]?: Table[Name][0] extends types.ValueType<infer T> ? Assignment<T> : never;
};

export type Key = keyof typeof KEYS;
export type EndpointKey = keyof typeof ENDPOINT_KEYS;
export type Values = Assignments<typeof KEYS>;
export type EndpointValues = Assignments<typeof ENDPOINT_KEYS>;

/** What one file says, or several once they are merged. */
export interface Layer {
  readonly values: Values;
  readonly tokens: ReadonlyMap<string, Assignment<string>>;
  readonly endpoints: ReadonlyMap<string, EndpointValues>;
}
