import { BlockList, isIP } from 'node:net';
import { hostOf, isLoopback, portOf } from '../../config/host-pattern.js';
import type { Environment } from '../../core/environment.js';
import { SqlxError } from '../../core/error.js';
import type { Secrets } from '../../core/secrets.js';
import { userinfoAuthorization } from '../auth/basic-authorization.js';

export interface ForwardProxy {
  readonly url: URL;
  readonly variable: string;
  /** Names and values in turn. */
  readonly headers: readonly string[];
}

/** The proxy that the environment names for a URL. As in curl, a lower-case variable wins. */
export function findProxy(url: URL, env: Environment, secrets: Secrets): ForwardProxy | undefined {
  const name = `${url.protocol.slice(0, -1)}_proxy`;
  const variable = env[name] ? name : name.toUpperCase();
  const value = env[variable]?.trim();
  if (!value) return undefined;
  const exemptions = (env.no_proxy || env.NO_PROXY || '').toLowerCase().split(/[\s,]+/);
  if (exemptions.some((entry) => exempts(entry, url))) return undefined;

  const spelt = value.includes('://') ? value : `http://${value}`;
  const proxy = /^https?:/i.test(spelt) && URL.canParse(spelt) ? new URL(spelt) : undefined;
  // Another machine's loopback is not the one that was meant.
  if (isLoopback(url) && !(proxy && isLoopback(proxy))) return undefined;
  if (!proxy) {
    throw new SqlxError('CONFIG', `${variable} is not the URL of an http or https proxy`, {
      hint: `Write it like http://proxy.example:3128, or add ${url.hostname} to NO_PROXY.`,
    });
  }
  const authorization = userinfoAuthorization(proxy);
  const headers: [string, string][] = authorization ? [['proxy-authorization', authorization]] : [];
  secrets.addRequest({ headers });
  return { url: proxy, variable, headers: headers.flat() };
}

/** An entry is `*`, a domain with its subdomains, an address or a CIDR range; a domain or address may have a port. */
function exempts(entry: string, url: URL): boolean {
  if (entry === '*') return true;
  const bare = (host: string): string => host.replace(/^\[|\]$/g, '');
  const host = bare(hostOf(url));
  const [, named = entry, port] = /^([^:]+|\[.*\]):(\d+)$/.exec(entry) ?? [];
  if (port !== undefined && port !== portOf(url)) return false;
  const family = isIP(host);
  if (family === 0) return `.${host}`.endsWith(`.${named.replace(/^\*?\.|\.$/g, '')}`);
  const width = family === 4 ? 32 : 128;
  const [, address = '', bits = width] = /^([^/]*)(?:\/(\d+))?$/.exec(named) ?? [];
  if (isIP(bare(address)) !== family || Number(bits) > width) return false;
  const type = family === 4 ? 'ipv4' : 'ipv6';
  const range = new BlockList();
  range.addSubnet(bare(address), Number(bits), type);
  return range.check(host, type);
}
