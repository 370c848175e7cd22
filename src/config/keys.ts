import { DEFAULT_RATE_LIMIT } from './settings.js';

/** What each type of TOML value becomes once it is checked. */
export interface ValueTypes {
  readonly boolean: boolean;
  readonly text: string;
  readonly path: string;
  readonly paths: readonly string[];
  readonly hosts: readonly string[];
  readonly positive: number;
  readonly seconds: number;
  readonly count: number;
  readonly positiveCount: number;
  readonly port: number;
  /** Seconds; Infinity for "persistent" and 0 for "off". */
  readonly lifetime: number;
  readonly webUrl: string;
  readonly redisUrl: string;
  readonly variable: string;
  readonly headerName: string;
  readonly loopbackUrl: string;
  readonly awsName: string;
  readonly fields: Readonly<Record<string, string>>;
  readonly authType: string;
  readonly grant: string;
}

export type ValueType = keyof ValueTypes;

type KeyTable = Readonly<Record<string, { readonly type: ValueType; readonly default?: ValueTypes[ValueType] }>>;

export const KEYS = {
  strict: { type: 'boolean', default: false },
  allow_partial: { type: 'boolean', default: false },
  'security.allowed_domains': { type: 'hosts' },
  'security.require_https': { type: 'boolean', default: false },
  'security.max_response_size_mb': { type: 'positive', default: 1024 },
  'security.default_timeout_seconds': { type: 'positive', default: 30 },
  'retry.max_retries': { type: 'count', default: 3 },
  'retry.max_wait_seconds': { type: 'seconds', default: 120 },
  'rate_limiting.requests_per_minute': { type: 'positive', default: DEFAULT_RATE_LIMIT.requestsPerMinute },
  'rate_limiting.burst_size': { type: 'positiveCount', default: DEFAULT_RATE_LIMIT.burstSize },
  'rate_limiting.max_concurrency': { type: 'positiveCount', default: DEFAULT_RATE_LIMIT.maxConcurrency },
  'cache.enabled': { type: 'boolean', default: true },
  'cache.default_duration_seconds': { type: 'seconds', default: 300 },
  'cache.default_ttl': { type: 'lifetime' },
  'cache.max_cache_size_mb': { type: 'positive', default: 2048 },
  'cache.stale_if_error': { type: 'lifetime', default: 0 },
  'cache.store_timeout_seconds': { type: 'positive', default: 2 },
  'cache.rules.historical_data': { type: 'lifetime', default: Infinity },
  'cache.rules.today_data': { type: 'lifetime', default: 900 },
  'cache.rules.production_url': { type: 'lifetime', default: 3600 },
  'cache.rules.staging_url': { type: 'lifetime', default: 300 },
  'cache.levels.result': { type: 'boolean', default: true },
  'cache.levels.cte': { type: 'boolean', default: true },
  'cache.levels.subquery': { type: 'boolean', default: true },
  'cache.levels.expression': { type: 'boolean', default: true },
  'cache.storage.file_dir': { type: 'path' },
  'cache.storage.compression': { type: 'boolean', default: true },
  'cache.server.enabled': { type: 'boolean', default: false },
  'cache.server.port': { type: 'port', default: 7890 },
  'cache.server.max_connections': { type: 'positiveCount', default: 64 },
  'cache.server.background_refresh': { type: 'boolean', default: true },
  'cache.redis.url': { type: 'redisUrl' },
  'cache.s3.bucket': { type: 'text' },
  'cache.s3.prefix': { type: 'text' },
  'cache.s3.endpoint': { type: 'webUrl' },
  'cache.s3.region': { type: 'text' },
  'templates.dirs': { type: 'paths', default: [] },
  'templates.max_depth': { type: 'positiveCount', default: 10 },
} as const satisfies KeyTable;

export const ENDPOINT_KEYS = {
  auth_type: { type: 'authType' },
  token: { type: 'text' },
  token_env: { type: 'variable' },
  header_name: { type: 'headerName' },
  param_name: { type: 'text' },
  key_env: { type: 'variable' },
  username: { type: 'text' },
  password_env: { type: 'variable' },
  token_url: { type: 'webUrl' },
  client_id: { type: 'text' },
  client_secret_env: { type: 'variable' },
  scope: { type: 'text' },
  grant: { type: 'grant' },
  audience: { type: 'text' },
  token_params: { type: 'fields' },
  refresh_token: { type: 'text' },
  refresh_token_env: { type: 'variable' },
  authorize_url: { type: 'webUrl' },
  redirect_uri: { type: 'loopbackUrl' },
  key_file: { type: 'path' },
  subject: { type: 'text' },
  service: { type: 'awsName' },
  region: { type: 'awsName' },
  profile: { type: 'text' },
  client_cert: { type: 'path' },
  client_key: { type: 'path' },
  client_key_password_env: { type: 'variable' },
  allow_http: { type: 'boolean' },
  requests_per_minute: { type: 'positive' },
  burst_size: { type: 'positiveCount' },
  max_concurrency: { type: 'positiveCount' },
  cache_ttl: { type: 'lifetime' },
} as const satisfies KeyTable;

export interface Assignment<T> {
  readonly value: T;
  /** The file, variable or flag that gave the value. */
  readonly source: string;
}

type Assignments<Table extends KeyTable> = {
  -readonly [Name in keyof Table]?: Assignment<ValueTypes[Table[Name]['type']]>;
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
