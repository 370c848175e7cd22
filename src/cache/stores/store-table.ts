import type { CacheSettings } from '../../config/settings.js';
import type { StoreName } from '../entry.js';
import type { RemoteOptions, RemoteStore } from './store.js';

export interface ConfiguredStore {
  readonly name: StoreName;
  /** How messages name the store. It holds no secret. */
  readonly label: string;
  /** Whether it has `coordination`. */
  readonly coordinates?: boolean;
  open(options: RemoteOptions): Promise<RemoteStore>;
}

/** The stores on other machines that are configured, the nearest first. */
export function remoteStores({ redisUrl, s3 }: CacheSettings): ConfiguredStore[] {
  const stores: ConfiguredStore[] = [];
  if (redisUrl) {
    const open = async (options: RemoteOptions) =>
      new (await import('./redis/redis-store.js')).RedisStore(redisUrl, options);
    stores.push({ name: 'redis', label: redisLabel(redisUrl), coordinates: true, open });
  }
  if (s3) {
    const open = async (options: RemoteOptions) => new (await import('./s3/s3-store.js')).S3Store(s3, options);
    stores.push({ name: 's3', label: `the S3 bucket ${s3.bucket}`, open });
  }
  return stores;
}

/** Only the host and port. A password with a stray `/` or `#` would pass for a host, so then not even those. */
function redisLabel(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  const plain = parsed?.host && !`${parsed.pathname}${parsed.search}${parsed.hash}`.includes('@');
  return plain ? `Redis at ${parsed.host}` : 'Redis';
}
