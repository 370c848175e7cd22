import { Cache } from '../cache/cache.js';
import type { Session } from './session.js';

/** A session's one cache. It is made here so that DuckDB can start to open, or a server be asked, before it is loaded. */
export function cacheOf(session: Session): Cache {
  const { settings, options, clock, reporter, host } = session;
  const wanted = { settings: settings.cache, env: options.env, clock, notify: reporter.notifier() };
  session.openedCache ??= host?.cache(wanted) ?? new Cache(wanted);
  return session.openedCache;
}
