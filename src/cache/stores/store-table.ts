import type { CacheSettings } from '../../config/settings.js';
import type { StoreName } from '../entry.js';
import type { RemoteOptions, RemoteStore } from './store.js';

type RemoteName = Exclude<StoreName, 'memory' | 'file'>;

interface StoreRow {
  /** How messages name the store. It holds no secret. */
  readonly label: string;
  /** Whether it has `locks` and `limits`. */
  readonly coordinates?: boolean;
  open(options: RemoteOptions): Promise<RemoteStore>;
}

export interface ConfiguredStore extends StoreRow {
  readonly name: RemoteName;
}

/** The stores on other machines, the nearest first. A row gives undefined unless its store is configured. */
const REMOTE_STORES: Readonly<Record<RemoteName, (settings: CacheSettings) => StoreRow | undefined>> = {
  redis: ({ redisUrl }) =>
    redisUrl
      ? {
          label: redisLabel(redisUrl),
          coordinates: true,
          open: async (options) => new (await import('./redis/redis-store.js')).RedisStore(redisUrl, options),
        }
      : undefined,
  s3: ({ s3 }) =>
    s3 && {
      label: `the S3 bucket ${s3.bucket}`,
      open: async (options) => new (await import('./s3/s3-store.js')).S3Store(s3, options),
    },
};

export function remoteStores(settings: CacheSettings): ConfiguredStore[] {
  return (Object.keys(REMOTE_STORES) as RemoteName[]).flatMap((name) => {
    const store = REMOTE_STORES[name](settings);
    return store ? { name, ...store } : [];
  });
}

/** Only the host and port. A password with a stray `/` or `#` would pass for a host, so then not even those. */
function redisLabel(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  const plain = parsed?.host && !`${parsed.pathname}${parsed.search}${parsed.hash}`.includes('@');
  return plain ? `Redis at ${parsed.host}` : 'Redis';
}
