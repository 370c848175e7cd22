import { SqlxError } from '../../core/error.js';
import type { Notice } from '../../core/notice.js';
import type { Cookies } from '../../fetch/auth/cookies.js';
import type { HttpRequest } from '../../fetch/request.js';
import type { SourceSpec } from '../../transpile/plan.js';

/** A request with its credentials, and the cookies that go with it. */
interface Admitted {
  readonly request: HttpRequest;
  readonly cookies?: Cookies;
  /** How many renewals came before them. */
  readonly generation: number;
}

/** Under a FOR EACH, other requests can use up each new token before this one's turn comes. */
const MOST_RENEWALS = 5;
/** What stands around a token in a URL or a body. */
const SEPARATOR = /([?&"'<>,{}\s])/;

/** The logins that some sources of a statement share. Requests that are refused together cause one renewal. */
export class Logins {
  #generation = 0;
  /** A request has been let in since the last renewal, so a refusal now is no wrong password. */
  #hasWorked = false;
  readonly #underWay = new Set<Promise<unknown>>();
  #renewal: Promise<unknown> = Promise.resolve();

  /** `logInAgain` gives undefined if it would be of no use. */
  constructor(private readonly logInAgain: (hasExpired: boolean) => Promise<unknown> | undefined) {}

  /** Gives a function that sends the pages of one download. If a login ends on the way, the page is sent again with a new one. */
  async sender(credentials: () => Promise<Omit<Admitted, 'generation'>>): Promise<LoggedIn> {
    const admit = async (): Promise<Admitted> => {
      const generation = this.#generation;
      await this.#renewal;
      return { ...(await credentials()), generation };
    };
    const first = await admit();
    let latest = Promise.resolve(first);
    const send: LoggedIn['send'] = async (page, attempt) => {
      for (let renewals = 0; ; renewals++) {
        const { request, cookies, generation } = await latest;
        const sending = attempt(withCredentialsOf(request, first.request, page), cookies).then((response) => {
          this.#hasWorked ||= generation === this.#generation;
          return response;
        });
        this.#underWay.add(sending);
        try {
          return await sending.finally(() => this.#underWay.delete(sending));
        } catch (error) {
          if (renewals >= MOST_RENEWALS || !(await this.#renew(error, generation))) throw error;
          latest = admit();
        }
      }
    };
    return { ...first, send };
  }

  /** Whether there are newer credentials than those that were refused. */
  async #renew(error: unknown, generation: number): Promise<boolean> {
    if (!(error instanceof SqlxError) || error.code !== 'AUTH') return false;
    // A refusal often overtakes the responses which show that the token did work.
    if (!this.#hasWorked) await Promise.allSettled(this.#underWay);
    if (generation < this.#generation) return true;
    const renewal = this.logInAgain(this.#hasWorked);
    if (!renewal) return false;
    // Paging would take the status of a failed login for that of the page.
    this.#renewal = renewal.catch((failure: unknown) => {
      throw failure instanceof SqlxError ? failure.with({ status: undefined }) : failure;
    });
    this.#generation++;
    this.#hasWorked = false;
    return true;
  }
}

export interface LoggedIn extends Admitted {
  send<T>(page: HttpRequest, attempt: (request: HttpRequest, cookies?: Cookies) => Promise<T>): Promise<T>;
}

/** Makes in `page`, which paging made from `first`, the changes that lead from `first` to `renewed`. */
function withCredentialsOf(renewed: HttpRequest, first: HttpRequest, page: HttpRequest): HttpRequest {
  if (renewed === first) return page;
  const swap = (textOf: (request: HttpRequest) => string): string => {
    const [before = [], after = [], own = []] = [first, renewed, page].map((each) => textOf(each).split(SEPARATOR));
    if (textOf(page) === textOf(first)) return textOf(renewed);
    const changes = new Map(
      before.map((word, index) => [word, after[index]] as const).filter(([old, now]) => old !== now),
    );
    return own.map((word) => changes.get(word) ?? word).join('');
  };
  const { url, headers, body } = page;
  return {
    ...page,
    url: first.url === renewed.url ? url : swap((request) => request.url),
    headers: headers.map(
      (header) => renewed.headers[first.headers.findIndex((old) => `${old}` === `${header}`)] ?? header,
    ),
    body:
      body?.kind === 'text'
        ? { ...body, text: swap((request) => (request.body?.kind === 'text' ? request.body.text : '')) }
        : body && JSON.parse(swap((request) => JSON.stringify(request.body))),
  };
}

/** Many sites answer a wrong password with 200, and a visitor with no session with fewer rows. */
export function checkCookies(
  cookies: Cookies | undefined,
  request: HttpRequest,
  spec: SourceSpec,
  credentialOrigin: string | undefined,
): Notice[] {
  if (!spec.cookiesFrom) return [];
  const url = new URL(request.url);
  if (cookies?.pairsFor(url, true).length) return [];
  const reason = cookies?.isEmpty
    ? 'The login was given none: check its user and password.'
    : 'They have expired, or are for another host, another path or HTTPS only.';
  return [{ level: 'warning', message: `None of ${credentialOrigin} went to ${url.host}. ${reason}` }];
}
