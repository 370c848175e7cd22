interface HostPattern {
  /** True for `*.host`, which covers the subdomains and not the host itself. */
  readonly subdomains: boolean;
  readonly host: string;
  readonly port?: string;
}

const PATTERN = /^(\*\.)?(\[[\da-f:.]+\]|[^\s/\\:@?#*[\]]+)(?::(\d{1,5}))?$/i;

/** A host, `host:port` or `*.domain`, spelt as a parsed URL would spell it; undefined for anything else. */
export function normalizePattern(text: string): string | undefined {
  const [, wildcard = '', host, port] = PATTERN.exec(text.trim()) ?? [];
  if (host === undefined || host.startsWith('.') || !URL.canParse(`http://${host}:${port ?? 80}`)) return undefined;
  return `${wildcard}${hostOf(new URL(`http://${host}`))}${port === undefined ? '' : `:${Number(port)}`}`;
}

/** The host's name without the final dot, which names the same host. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/\.$/, '');
}

export function portOf(url: URL): string {
  return url.port || (url.protocol === 'https:' ? '443' : '80');
}

export function isLoopback(url: URL): boolean {
  return /^(?:localhost|127\.\d+\.\d+\.\d+|\[::1\]|\[::ffff:7f[\da-f]{2}:[\da-f]+\])$/.test(hostOf(url));
}

export function matchesHost(pattern: string, url: URL): boolean {
  const parts = split(pattern);
  return covers(parts, hostOf(url)) && (parts.port === undefined || parts.port === portOf(url));
}

/** Whether some URL matches both. */
export function patternsOverlap(first: string, second: string): boolean {
  const [a, b] = [split(first), split(second)];
  if (a.port !== undefined && b.port !== undefined && a.port !== b.port) return false;
  const sample = ({ subdomains, host }: HostPattern): string => (subdomains ? `*.${host}` : host);
  return covers(a, sample(b)) || covers(b, sample(a));
}

/** Larger for a narrower pattern: a host before a wildcard, a longer domain first, and then one with a port. */
export function specificity(pattern: string): number {
  const { subdomains, host, port } = split(pattern);
  return (subdomains ? host.length : 1000) * 2 + (port === undefined ? 0 : 1);
}

/** A URL that a pattern matches. */
export function sampleUrl(pattern: string): URL {
  return new URL(`https://${pattern.replace('*', 'any-subdomain')}`);
}

/** The host or domain that a pattern names. */
export function domainOf(pattern: string): string {
  return split(pattern).host;
}

function covers({ subdomains, host }: HostPattern, name: string): boolean {
  return subdomains ? name.endsWith(`.${host}`) : name === host;
}

function split(pattern: string): HostPattern {
  const [, wildcard, host = '', port] = PATTERN.exec(pattern) ?? [];
  return { subdomains: wildcard !== undefined, host: host.toLowerCase(), port };
}
