import { Readable } from 'node:stream';
import { formatDuration } from '../core/duration.js';
import { interrupted, SqlxError } from '../core/error.js';
import type { Secrets } from '../core/secrets.js';
import { turnEnd } from '../core/turn-end.js';
import { authorize, type ForwardedAuth, forwardedAuth } from './auth/forwarded-auth.js';
import type { AccessTokens } from './auth/oauth/access-tokens.js';
import type { Call, Consume } from './call.js';
import { type Attempt, bodyExcerpt, networkFailure, statusFailure, statusText } from './failures.js';
import { isJson, jsonAt } from './json-edit.js';
import { type HostLimit, hostLimit } from './limits/host-limit.js';
import type { Limiter } from './limits/limiter.js';
import { waitFor } from './limits/pause.js';
import { type Hop, nextHop, withoutUserinfo } from './policy/redirect.js';
import { backoff, type Failure, isIdempotent, planRetry } from './policy/retry.js';
import { findRule, RuleMatch, readsAsData } from './policy/rules.js';
import { checkUrl } from './policy/security.js';
import { readQuota, retryAfter } from './policy/wait-headers.js';
import { type Header, type HttpRequest, headerValue } from './request.js';
import type { Connections } from './wire/connections.js';
import { deliver, readFailureBody } from './wire/deliver.js';
import { Exchange, type ResponseHead, type WireRequest } from './wire/exchange.js';
import { checkHeaders, wireHeaders } from './wire/headers.js';
import { buildPayload } from './wire/payload.js';
import { findProxy } from './wire/proxy.js';

/** What all of a fetcher's requests share. */
export interface FetchServices {
  readonly connections: Connections;
  readonly limiter: Limiter;
  readonly tokens: AccessTokens;
  readonly secrets: Secrets;
  /** Hosts that have drawn the warning about plain HTTP. */
  readonly warned: Set<string>;
}

type Step<T> =
  | { readonly kind: 'value'; readonly value: T }
  | { readonly kind: 'redirect'; readonly hop: Hop }
  | { readonly kind: 'retry'; readonly wait?: [seconds: number, reason: string] };

type Result<T> = Step<T> | { readonly kind: 'failure'; readonly failure: Failure };

/** One request, through its redirects and retries, to its reader. */
export class Transfer<T> {
  #retries = 0;
  #renewed = false;
  /** How many requests the host had served when it last throttled this one. */
  #servedBefore = Infinity;
  /** The time on the wire since the first hop, which is what a TIMEOUT counts. */
  #spent = 0;

  constructor(
    readonly request: HttpRequest,
    readonly call: Call,
    readonly consume: Consume<T>,
    readonly services: FetchServices,
  ) {}

  async run(): Promise<T> {
    const { method, url, body, headers } = this.request;
    const { secrets } = this.services;
    secrets.addOutgoing({ url, headers, body: body?.kind === 'text' ? body.text : undefined });
    if (body?.kind === 'form') secrets.addRequest({ fields: body.parts.filter((part) => part.kind === 'field') });
    checkHeaders(headers);
    const first: Hop = { method, url: withoutUserinfo(url), body, redirects: 0 };
    for (let hop = first; ; ) {
      const step = await this.#step(hop);
      if (step.kind === 'value') return step.value;
      if (step.kind === 'redirect') {
        hop = step.hop;
        continue;
      }
      if (step.wait) await waitFor(...step.wait, this.call);
      // A POST that was answered with a redirect has been acted on.
      if (isIdempotent(this.request)) hop = first;
      this.#spent = 0;
    }
  }

  async #step(hop: Hop): Promise<Step<T>> {
    const { call, request } = this;
    const { limiter, secrets } = this.services;
    checkUrl(hop.url, call.settings.security);
    const auth = forwardedAuth(hop, request, call, secrets);
    const { credential, headers, certificate, refusalHint } = auth;
    const proxy = findProxy(hop.url, call.env, secrets);
    const payload = hop.body && buildPayload(hop.body, headerValue(headers, 'content-type'));
    this.#warnIfExposed(hop, auth);
    call.onOrigin?.(hop.url.origin);
    if (!call.forToken) call.onSend?.();

    const limit = hostLimit(hop.url, call.settings);
    const release = call.forToken ? undefined : await limiter.acquire(limit, call);
    let served = false;
    try {
      // A token is taken last, since it could expire in the queue.
      const outgoing = { method: hop.method, url: hop.url, headers, payload };
      const authorized = await authorize(outgoing, credential, call, this.services);
      checkHeaders(authorized.headers);
      const { method, url, discard } = authorized;
      const wire = { method, url, headers: wireHeaders(authorized.headers, payload), payload, proxy };
      const terms = {
        isWrite: request.isRead === false,
        timeout: this.#timeout(),
        timeoutSeconds: request.timeoutSeconds,
      };
      const result = await this.#attempt(hop, { ...wire, ...terms, certificate, refusalHint }, limit);
      served = result.kind === 'value';
      if (result.kind !== 'failure') return result;
      if (call.signal.aborted) throw interrupted();

      if (discard && result.failure.isTokenStale && !this.#renewed) {
        this.#renewed = true;
        discard();
        return { kind: 'retry' };
      }
      return await this.#recover(result.failure, hop, limit);
    } finally {
      await release?.(served);
    }
  }

  /** Runs before the request gives up its place, so that no other slips in ahead of a hold. */
  async #recover(failure: Failure, hop: Hop, limit: HostLimit): Promise<Step<T>> {
    const { call } = this;
    const { retry } = call.settings;
    const { summary, throttle } = failure;
    const { held, served } = this.services.limiter.queue(limit);
    if (throttle) {
      // While the host serves others between its pauses, this request is only waiting for its turn.
      if (served > this.#servedBefore) this.#retries--;
      this.#servedBefore = served;
    }
    // Asking for a token twice does no harm.
    const plan = planRetry(failure, call.forToken || isIdempotent(this.request, hop.method), this.#retries++, retry);
    const pause = throttle && (plan instanceof SqlxError ? throttle.seconds : plan);
    // A longer pause is not kept: it may be meant for one credential, and would shut out the others.
    if (pause && pause <= retry.maxWaitSeconds) await this.services.limiter.hold(limit, pause * 1000, call);
    if (plan instanceof SqlxError) throw plan;
    this.#announceRetry(summary, plan, throttle && held > 0 ? 'detail' : 'note');
    // A hold is best sat out in the host's queue, where the retry is ahead of later requests.
    const queues = throttle && !call.forToken && hop.redirects === 0;
    return queues ? { kind: 'retry' } : { kind: 'retry', wait: [plan, summary] };
  }

  #announceRetry(summary: string, seconds: number, level: 'note' | 'detail'): void {
    const count = `${this.#retries} of ${this.call.settings.retry.maxRetries}`;
    this.call.notify({ level, message: `${summary}. Waiting ${formatDuration(seconds)} to retry (${count})` });
  }

  async #attempt(hop: Hop, attempt: Attempt, limit: HostLimit): Promise<Result<T>> {
    const { call } = this;
    const { connections, limiter, secrets } = this.services;
    const { method, url, proxy, certificate, isWrite } = attempt;
    const started = performance.now();
    const onOutcome = call.forToken ? undefined : call.onAttempt?.();
    const exchange = new Exchange(attempt, connections.lease(url, proxy, certificate), call.signal);
    const broken = (fault: unknown): Result<T> => {
      const failure = networkFailure(fault, exchange.sent, attempt, call.settings);
      // Even a PUT or a DELETE is in doubt without an answer: a second DELETE would get 404.
      const isInDoubt = isWrite && exchange.sent && isIdempotent(this.request) && method !== 'GET';
      return { kind: 'failure', failure: isInDoubt ? { ...failure, repeat: 'futile' } : failure };
    };
    let head: ResponseHead | undefined;
    try {
      try {
        head = await exchange.head;
      } catch (fault) {
        return broken(fault);
      }
      await turnEnd();
      // A refusal says how long to wait, and a token URL's quota is not the API's.
      if (head.status !== 429 && head.status !== 403 && !call.forToken)
        limiter.queue(limit).heed(readQuota(head.headers), call.settings.retry.maxWaitSeconds);
      if (call.cookies) await call.cookies.store(hop.url, head.setCookies, secrets);
      const isRuled = head.status === 202 && this.request.rules?.length;
      if (isRuled || !this.#isSuccess(head)) return await this.#unsuccessful(hop, exchange, head, attempt);
      const retry = this.#notReady(hop, head);
      if (retry) return retry;
      const delivery = await deliver(exchange, head, hop.url, call, this.consume);
      return delivery.kind === 'value' ? delivery : broken(delivery.fault);
    } finally {
      exchange.cancel();
      onOutcome?.({ isSent: exchange.sent || head !== undefined, status: head?.status });
      const elapsed = performance.now() - started;
      this.#spent += elapsed;
      const outcome = head ? statusText(head.status) : 'no response';
      call.notify({ level: 'detail', message: `${method} ${hop.url.href}: ${outcome} in ${Math.round(elapsed)} ms` });
    }
  }

  /** ON clauses come first, ahead of redirects and retries. */
  async #unsuccessful(hop: Hop, exchange: Exchange, head: ResponseHead, attempt: Attempt): Promise<Result<T>> {
    const { secrets } = this.services;
    const { rules = [] } = this.request;
    secrets.addRequest({ url: head.headers.location });
    const next = findRule(rules, head.status, () => undefined) ? undefined : nextHop(hop, head);
    if (next) return { kind: 'redirect', hop: next };

    const body = await readFailureBody(exchange, head, rules.length > 0);
    const failure = statusFailure(head, bodyExcerpt(body, secrets), attempt);
    const text = rules.length > 0 ? body.bytes.toString() : '';
    const rule = findRule(rules, head.status, (path) => (isJson(text) ? jsonAt(text, path) : undefined));
    if (rule && !readsAsData(rule)) throw new RuleMatch(rule, failure.error.message, retryAfter(head.headers));
    const retry = rule ? undefined : this.#notReady(hop, head);
    if (retry) return retry;
    if (!body.complete || !(rule || this.#isSuccess(head))) return { kind: 'failure', failure };
    const value = await this.consume({ ...head, url: hop.url.href, body: Readable.from([body.bytes]) });
    return { kind: 'value', value };
  }

  /** A GET that is answered 202 is asked again. When the retries run out, the last response is delivered. */
  #notReady({ method, url }: Hop, { status, headers }: ResponseHead): Step<T> | undefined {
    const { maxRetries, maxWaitSeconds } = this.call.settings.retry;
    if (status !== 202 || method !== 'GET' || this.#retries >= maxRetries) return undefined;
    const seconds = retryAfter(headers) || backoff(this.#retries, maxWaitSeconds);
    if (seconds > maxWaitSeconds) return undefined;
    const summary = `${url.host} answered ${statusText(status)}`;
    this.#retries++;
    this.#announceRetry(summary, seconds, 'note');
    return { kind: 'retry', wait: [seconds, summary] };
  }

  #isSuccess({ status }: ResponseHead): boolean {
    const isConditional = ([name]: Header): boolean => /^if-(?:none-match|modified-since)$/i.test(name);
    return status === 304 ? this.request.headers.some(isConditional) : status < 300;
  }

  #timeout(): WireRequest['timeout'] {
    const { timeoutSeconds } = this.request;
    return timeoutSeconds === undefined
      ? { kind: 'silence', milliseconds: this.call.settings.security.timeoutSeconds.value * 1000 }
      : { kind: 'deadline', milliseconds: Math.max(0, timeoutSeconds * 1000 - this.#spent) };
  }

  #warnIfExposed({ url: { host } }: Hop, { exposed }: ForwardedAuth): void {
    if (!exposed || this.services.warned.has(host)) return;
    this.services.warned.add(host);
    const message = `A credential goes to ${host} over plain HTTP. Use https, or set allow_http = true under [endpoints."${host}"]`;
    this.call.notify({ level: 'warning', message });
  }
}
