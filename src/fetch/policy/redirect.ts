import { SqlxError } from '../../core/error.js';
import type { Method, RequestBody } from '../request.js';
import type { ResponseHead } from '../wire/exchange.js';

const MAX_REDIRECTS = 10;
const REDIRECT_STATUSES = [301, 302, 303, 307, 308];

/** One of the requests that a chain of redirects is made of. */
export interface Hop {
  readonly method: Method;
  /** With no user or password. */
  readonly url: URL;
  readonly body?: RequestBody;
  /** How many redirects led here. */
  readonly redirects: number;
}

export function withoutUserinfo(url: URL | string): URL {
  const copy = new URL(url);
  // Each assignment parses the URL again.
  return copy.username || copy.password ? Object.assign(copy, { username: '', password: '' }) : copy;
}

/** Refuses a redirect or a link that leaves HTTP, or goes down from HTTPS. `subject` starts the message. */
export function checkOnward(from: URL, { protocol, host }: URL, subject: string): void {
  if (protocol !== 'https:' && protocol !== 'http:')
    throw new SqlxError('POLICY', `${subject} to a ${protocol} URL, and only http and https are followed`);
  if (protocol === 'http:' && from.protocol === 'https:') {
    const hint = 'If you trust the way there, write the http URL in the script. --verbose shows it.';
    throw new SqlxError('POLICY', `${subject} from HTTPS to plain HTTP at ${host}, which is refused`, { hint });
  }
}

/** Where a response redirects to, if it does. */
export function nextHop(hop: Hop, { status, headers: { location } }: ResponseHead): Hop | undefined {
  if (!REDIRECT_STATUSES.includes(status) || !location) return undefined;
  const { host, href } = hop.url;
  if (!URL.canParse(location, href))
    throw new SqlxError('FETCH', `${host} redirected to something that is not a URL`, { status });
  const url = withoutUserinfo(new URL(location, href));
  checkOnward(hop.url, url, `${host} redirected`);
  if (hop.redirects >= MAX_REDIRECTS) {
    throw new SqlxError('FETCH', `Too many redirects: ${host} sent another after ${MAX_REDIRECTS}`, {
      hint: '--verbose shows each one. A loop often means that the server wants a login or a cookie.',
      status,
    });
  }
  // RFC 9110 15.4: a 303 always leads to a GET, and so does a 301 or 302 to a POST.
  const toGet = status === 303 || (status < 303 && hop.method === 'POST');
  return { ...(toGet ? { method: 'GET' } : hop), url, redirects: hop.redirects + 1 };
}
