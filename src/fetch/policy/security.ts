import { findEndpoint } from '../../config/find-endpoint.js';
import { hostOf, isLoopback, matchesHost } from '../../config/host-pattern.js';
import type { Restriction, SecuritySettings, Settings } from '../../config/settings.js';
import { SqlxError } from '../../core/error.js';
import { formatBytes } from '../../core/quantity.js';

/** Refuses a URL that `[security]` forbids. Other schemes than http and https have no host to judge. */
export function checkUrl(url: URL, security: SecuritySettings): void {
  if (security.allowedDomains.length === 0 && !security.requireHttps.value) return;
  if (url.protocol !== 'http:' && url.protocol !== 'https:') return;
  const list = security.allowedDomains.find(({ value }) => !value.some((pattern) => matchesHost(pattern, url)));
  if (list) {
    throw new SqlxError('POLICY', `${url.host} is not in ${settingName('allowed_domains', list)}`, {
      hint: `If you trust the host, add "${url.hostname}" to that list.`,
    });
  }
  if (url.protocol === 'http:' && security.requireHttps.value) {
    const setting = settingName('require_https', security.requireHttps);
    throw new SqlxError('POLICY', `Plain HTTP to ${url.host} is refused by ${setting}`, { hint: 'Use an https URL.' });
  }
}

/** Whether `url` is at the origin that headers were written for, or is that origin's own HTTPS. */
export function isHome(url: URL, home: URL): boolean {
  return url.origin === home.origin || isSecureTwin(url, home);
}

/** Whether the two differ only in that the first is HTTPS, each on its usual port. */
export function isSecureTwin(secure: URL, plain: URL): boolean {
  const usualPorts = secure.port === '' && plain.port === '';
  return secure.protocol === 'https:' && plain.protocol === 'http:' && usualPorts && hostOf(secure) === hostOf(plain);
}

/** Whether credentials for `endpointUrl` would cross a network unencrypted on their way to `url`, without allow_http. */
export function exposesCredentials(url: URL, endpointUrl: URL, settings: Settings): boolean {
  return url.protocol === 'http:' && !isLoopback(url) && !findEndpoint(endpointUrl, settings)?.allowHttp;
}

/** Refuses to send the credential of `endpointUrl`'s endpoint to a URL that is forbidden or unencrypted. */
export function checkRecipient(url: URL, endpointUrl: URL, origin: string, settings: Settings): void {
  checkUrl(url, settings.security);
  if (!exposesCredentials(url, endpointUrl, settings)) return;
  throw new SqlxError('POLICY', `Plain HTTP to ${url.host} is refused for the credential from ${origin}`, {
    hint: 'Use an https URL, or set allow_http = true for that endpoint.',
  });
}

export function tooLarge(host: string, limit: Restriction<number>): SqlxError {
  const setting = settingName('max_response_size_mb', limit);
  return new SqlxError('POLICY', `The response from ${host} is over the ${formatBytes(limit.value)} of ${setting}`, {
    hint: 'Ask for less at a time, or raise the setting under [security].',
  });
}

/** A setting with the file that set it. */
export function settingName(key: string, { file }: Restriction<unknown>): string {
  return `${key} (${file === undefined ? 'the default' : `set in ${file}`})`;
}
