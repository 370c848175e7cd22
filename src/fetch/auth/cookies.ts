import type { Cookie, CookieJar } from 'tough-cookie';
import type { Secrets } from '../../core/secrets.js';

/** The cookies of one login, by RFC 6265's rules, in memory only. */
export class Cookies {
  #jar?: CookieJar;
  /** The port of the URL that set each, by `nameOf`. */
  #ports = new Map<string, string>();

  get isEmpty(): boolean {
    return this.#jar === undefined;
  }

  copy(): Cookies {
    const copy = new Cookies();
    copy.#jar = this.#jar?.cloneSync();
    copy.#ports = new Map(this.#ports);
    return copy;
  }

  /** Takes in a response's Set-Cookie headers. One that breaks the rules is ignored, as in a browser. */
  async store(url: URL, setCookies: readonly string[], secrets: Secrets): Promise<void> {
    if (setCookies.length === 0) return;
    const { CookieJar } = await import('tough-cookie');
    this.#jar ??= new CookieJar(undefined, { allowSecureOnLocal: false });
    for (const header of setCookies) {
      const cookie = this.#jar.setCookieSync(header, url.href, { ignoreError: true });
      if (!cookie) continue;
      this.#ports.set(nameOf(cookie), url.port);
      secrets.addRequest({ headers: [['Cookie', cookie.cookieString()]] });
    }
  }

  /**
   * The `name=value` pairs for a URL. The RFC ignores ports, but another port is another origin: unless the script
   * `named` this one, it gets only the cookies that were set on it.
   */
  pairsFor(url: URL, named: boolean): string[] {
    const cookies = this.#jar?.getCookiesSync(url.href, { sort: true }) ?? [];
    return cookies
      .filter((cookie) => named || this.#ports.get(nameOf(cookie)) === url.port)
      .map((cookie) => cookie.cookieString());
  }
}

/** RFC 6265 5.3: a cookie replaces one that has the same of these three. */
function nameOf({ domain, path, key }: Cookie): string {
  return JSON.stringify([domain, path, key]);
}
