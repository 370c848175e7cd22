import type { Cookie, CookieJar } from 'tough-cookie';
import type { Secrets } from '../../core/secrets.js';

/** The cookies of one login, by RFC 6265's rules, in memory only. */
export class Cookies {
  #jar?: CookieJar;
  /** The port of the URL that set each. */
  readonly #ports = new WeakMap<Cookie, string>();

  get isEmpty(): boolean {
    return this.#jar === undefined;
  }

  /** Takes in a response's Set-Cookie headers. One that breaks the rules is ignored, as in a browser. */
  async store(url: URL, setCookies: readonly string[], secrets: Secrets): Promise<void> {
    if (setCookies.length === 0) return;
    const { CookieJar } = await import('tough-cookie');
    this.#jar ??= new CookieJar(undefined, { allowSecureOnLocal: false });
    for (const header of setCookies) {
      const cookie = this.#jar.setCookieSync(header, url.href, { ignoreError: true });
      if (!cookie) continue;
      this.#ports.set(cookie, url.port);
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
      .filter((cookie) => named || this.#ports.get(cookie) === url.port)
      .map((cookie) => cookie.cookieString());
  }
}
