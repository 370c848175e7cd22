import { SqlxError } from '../../core/error.js';
import { listOf, type Node, nodeOf, textOf } from './document.js';
import { PATH_PARAMETER } from './operations.js';
import { pathText } from './text.js';

const OWN_MACHINE = /^(?:localhost|127\.[\d.]+|\[::1\])$/;
const ANY_ADDRESS = /^(?:0\.0\.0\.0|\[::\])$/;

/** The value of `--url`, as the start of each table's URL. */
export function givenBaseUrl(text: string): string {
  const url = httpUrl(text);
  if (url && !url.username && !url.password && !url.search) return spell(url);
  throw new SqlxError('USAGE', "--url takes the API's base URL, with no user, password or query string", {
    hint: 'It is written like --url https://api.shop.example/v2. Credentials belong in an [endpoints] block.',
  });
}

/**
 * The base URL that a document gives, if it gives a whole one. A relative one starts from `location`, where the document
 * was served. `servers` are an operation's own.
 */
export function documentBaseUrl(root: Node, location: string | undefined, servers?: unknown): string | undefined {
  const home = httpUrl(location ?? '');
  const written = root.openapi === undefined ? [swaggerUrl(root, home)] : serverUrls(servers ?? root.servers);
  const url = written.map((text) => (text === undefined ? undefined : httpUrl(text, home))).find(Boolean);
  if (!url) return undefined;
  // A server that describes itself often names the address that it listens on, which no client can reach.
  const isUnreachable =
    ANY_ADDRESS.test(url.hostname) || (OWN_MACHINE.test(url.hostname) && !OWN_MACHINE.test(home?.hostname ?? ''));
  return spell(home && isUnreachable ? new URL(home.origin + url.pathname) : url);
}

function swaggerUrl({ host, basePath, schemes }: Node, home: URL | undefined): string {
  const path = textOf(basePath).replace(/^\/*/, '/');
  const name = textOf(host).replace(/^\w+:\/\/|\/$/g, '');
  if (name === '' || name === home?.host) return path;
  const offered = listOf(schemes);
  if (offered.length === 0 && home) return `//${name}${path}`;
  return `${offered.includes('http') && !offered.includes('https') ? 'http' : 'https'}://${name}${path}`;
}

/** Each server's URL with the defaults of its variables, or undefined if one of them has none. */
function serverUrls(servers: unknown): (string | undefined)[] {
  const urls = listOf(servers)
    .slice(0, 20)
    .map(nodeOf)
    .map(({ url, variables }) => {
      const fill = (spelt: string, name: string): string =>
        textOf(nodeOf(nodeOf(variables)[name]).default ?? spelt).slice(0, 200);
      const filled = textOf(url).slice(0, 500).replace(PATH_PARAMETER, fill);
      return /[{}]/.test(filled) ? undefined : filled;
    });
  return urls.length > 0 ? urls : ['/'];
}

function httpUrl(text: string, base?: URL): URL | undefined {
  const whole = text.startsWith('//') && !base ? `https:${text}` : text;
  const url = URL.canParse(whole, base?.href) ? new URL(whole, base) : undefined;
  return url && /^https?:$/.test(url.protocol) && /^[\w.:[\]-]+$/.test(url.host) ? url : undefined;
}

function spell(url: URL): string {
  return url.origin + pathText(url.pathname.replace(/\/$/, ''));
}
