import type { Environment } from '../core/environment.js';
import type { RateLimit } from '../core/shared-limits.js';

/** A restriction, with the file that set it; a default has none. */
export interface Restriction<T> {
  readonly value: T;
  readonly file?: string;
}

export interface SecuritySettings {
  /** A host must be on every list, which is how a project or a client tightens its user or server. */
  readonly allowedDomains: readonly Restriction<readonly string[]>[];
  readonly requireHttps: Restriction<boolean>;
  readonly maxResponseBytes: Restriction<number>;
  readonly timeoutSeconds: Restriction<number>;
}

/** A secret that the environment holds, or one from `[tokens]`. */
export type SecretSource =
  | { readonly kind: 'env'; readonly name: string }
  | { readonly kind: 'token'; readonly name: string; readonly value: string };

export interface Declared {
  /** The configuration file that gives it. */
  readonly file: string;
  /** In place of the run's. A server's own credentials read its environment, which its queries cannot. */
  readonly env?: Environment;
}

export interface OAuthSettings {
  readonly tokenUrl: string;
  readonly clientId?: string;
  /** The client's. A public client has none. */
  readonly secret?: SecretSource;
  readonly scope?: string;
  /** More fields for each token request. */
  readonly params?: Readonly<Record<string, string>>;
}

/** The members are an endpoint's keys, in camel case. `oauth2` is the client credentials grant. Paths are absolute. */
export type EndpointAuth = Declared &
  Partial<OAuthSettings> & { readonly refreshToken?: SecretSource } & (
    | { readonly kind: 'bearer'; readonly secret: SecretSource }
    | {
        readonly kind: 'api_key';
        readonly secret: SecretSource;
        readonly headerName?: string;
        readonly paramName?: string;
      }
    | { readonly kind: 'basic'; readonly secret: SecretSource; readonly username: string }
    | ({ readonly kind: 'oauth2' } & OAuthSettings)
    | ({ readonly kind: 'refresh_token'; readonly refreshToken: SecretSource } & OAuthSettings)
    | ({
        readonly kind: 'authorization_code';
        readonly clientId: string;
        readonly authorizeUrl: string;
        readonly redirectUri?: string;
      } & OAuthSettings)
    | { readonly kind: 'jwt_bearer'; readonly keyFile: string; readonly subject?: string }
    | { readonly kind: 'aws_sigv4'; readonly service: string; readonly region?: string; readonly profile?: string }
  );

export type AuthOf<Kind extends EndpointAuth['kind']> = Extract<EndpointAuth, { kind: Kind }>;

export interface CertificateFiles extends Declared {
  /** That of the endpoint which names them. */
  readonly pattern: string;
  readonly certFile: string;
  readonly keyFile: string;
  /** The key's password. */
  readonly secret?: SecretSource;
}

export interface Endpoint {
  /** A host, `host:port` or `*.domain`. */
  readonly pattern: string;
  readonly auth?: EndpointAuth;
  readonly certificate?: CertificateFiles;
  readonly allowHttp: boolean;
  readonly rateLimit: Partial<RateLimit>;
  readonly cacheSeconds?: number;
}

export type LifetimeRuleName = 'historical_data' | 'today_data' | 'production_url' | 'staging_url';

export interface S3Settings {
  readonly bucket: string;
  readonly prefix: string;
  readonly endpoint?: string;
  readonly region: string;
}

export interface CacheSettings {
  readonly enabled: boolean;
  readonly defaultSeconds: number;
  readonly maxBytes: number;
  readonly staleIfErrorSeconds: number;
  /** Seconds. Infinity is "persistent"; 0 is "off". */
  readonly rules: Readonly<Record<LifetimeRuleName, number>>;
  readonly levels: Readonly<Record<'result' | 'cte' | 'subquery' | 'expression', boolean>>;
  /** Absolute. */
  readonly directory: string;
  /** Of the INCREMENTAL tables. It is inside `directory` only if the user named that. */
  readonly historyDirectory: string;
  readonly compression: boolean;
  readonly server: {
    readonly enabled: boolean;
    readonly port: number;
    readonly maxConnections: number;
    readonly backgroundRefresh: boolean;
  };
  /** How long Redis or S3 may stay silent. */
  readonly storeTimeoutSeconds: number;
  readonly redisUrl?: string;
  readonly s3?: S3Settings;
}

/** Every setting in force. `security`, `retry` and `rateLimit` survive a trip through JSON. */
export interface Settings {
  /** A warning about rows is an error. */
  readonly strict: boolean;
  /** A table that is known to be incomplete is used, with a warning. */
  readonly allowPartial: boolean;
  readonly security: SecuritySettings;
  readonly retry: { readonly maxRetries: number; readonly maxWaitSeconds: number };
  /** Only the values that were set, since the defaults spare loopback and these do not. */
  readonly rateLimit: Partial<RateLimit>;
  readonly endpoints: readonly Endpoint[];
  readonly cache: CacheSettings;
  /** `dirs` are absolute. */
  readonly templates: { readonly dirs: readonly string[]; readonly maxDepth: number };
}

/** For each host but loopback, where nothing else is set. */
export const DEFAULT_RATE_LIMIT: RateLimit = { requestsPerMinute: 600, burstSize: 50, maxConcurrency: 8 };
