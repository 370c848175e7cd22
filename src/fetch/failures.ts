import { STATUS_CODES } from 'node:http';
import type { Settings } from '../config/settings.js';
import { formatDuration } from '../core/duration.js';
import { type ErrorCode, messageOf, SqlxError, systemCode } from '../core/error.js';
import type { Secrets } from '../core/secrets.js';
import { findMismatch, schemeOf } from './auth/challenge.js';
import type { ForwardedAuth } from './auth/forwarded-auth.js';
import { type Failure, judgeStatus } from './policy/retry.js';
import { settingName } from './policy/security.js';
import { headerValue } from './request.js';
import { excerpt } from './response/failure.js';
import { ProxyRefusal } from './wire/connections.js';
import { EXCERPT_BYTES, type FailureBody } from './wire/deliver.js';
import { type ResponseHead, TimedOut, type WireRequest } from './wire/exchange.js';
import type { ForwardProxy } from './wire/proxy.js';

/** A request as it is sent, with what a message may say of its credentials and its TIMEOUT. */
export type Attempt = WireRequest & Pick<ForwardedAuth, 'certificate' | 'refusalHint'> & { timeoutSeconds?: number };

const CERTIFICATE_FAULT = /CERT|SELF_SIGNED|^UNABLE_TO_|^INVALID_(?:CA|PURPOSE)$|^HOSTNAME_MISMATCH$/;
/** The alerts with which a server turns away a client's certificate, or the lack of one. */
const CLIENT_CERTIFICATE_ALERT = /ALERT_(?:\w*CERTIFICATE|UNKNOWN_CA|ACCESS_DENIED)/;
/** How a 403 says that a new token would do. RFC 6750 3.1 has `invalid_token`, and asks for a 401 with it. */
const EXPIRED_TOKEN =
  /(?:token|jwt|session|credential|signature|login|auth).{0,60}(?:expired|no longer valid|timed out)|expired.{0,20}(?:token|jwt|session)|invalid_token/i;
const CUT = 'the connection closed before the response ended';
const REASONS: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was reset',
  EPIPE: 'the connection was reset',
  ENOTFOUND: 'there is no such host',
  EAI_AGAIN: 'the name could not be looked up',
  EHOSTUNREACH: 'there is no route to the host',
  ENETUNREACH: 'the network is unreachable',
  ETIMEDOUT: 'the connection timed out',
  UND_ERR_SOCKET: CUT,
  UND_ERR_RES_CONTENT_LENGTH_MISMATCH: CUT,
  HPE_INVALID_EOF_STATE: CUT,
  Z_BUF_ERROR: 'the compressed response was cut short',
};

export function statusText(status: number): string {
  return `${status} ${STATUS_CODES[status] ?? ''}`.trim();
}

/** A response whose status is not success. `words` is the start of its body. */
export function statusFailure(head: ResponseHead, words: string, attempt: Attempt): Failure {
  const { status } = head;
  if (status === 407 && attempt.proxy)
    return proxyFailure(new ProxyRefusal(status, head.headers['proxy-authenticate']), attempt.proxy, attempt.url);
  const verdict = judgeStatus(head, Date.now(), words);
  const summary = `${attempt.url.host} answered ${statusText(status)}`;
  const message = `${summary} to a ${attempt.method}${words ? `: ${words}` : ''}`;
  const failure = (code: ErrorCode, text: string, hint?: string): Failure => ({
    error: new SqlxError(code, text, { status, hint }),
    summary,
    ...verdict,
    isTokenStale:
      status === 401 || (status === 403 && EXPIRED_TOKEN.test(`${head.headers['www-authenticate']} ${words}`)),
  });
  if (verdict.throttle && status < 500)
    return failure('UNAVAILABLE', message, 'Try again later, or set a lower requests_per_minute for this host.');
  if (status >= 500 || status === 408)
    return failure('UNAVAILABLE', message, 'The fault is with the server. Try again later.');
  if (status !== 401 && status !== 403) return failure('FETCH', message, status === 404 ? 'Check the URL.' : undefined);
  const refusalHint = attempt.refusalHint();
  const mismatch = findMismatch(
    head.headers['www-authenticate'],
    schemeOf(headerValue(attempt.headers, 'authorization')),
  );
  if (!mismatch) return failure('AUTH', `Authentication failed: ${message}`, refusalHint);
  const { asked, sent, remedy } = mismatch;
  const fault = remedy ? (sent ? `, not ${sent}` : '') : ', which sqlx does not support';
  const hint = remedy
    ? `${remedy} ${refusalHint}`
    : 'See whether the API also takes a token, a key or Basic authentication.';
  return failure('AUTH', `Authentication failed: the server asks for ${asked}${fault}. ${message}`, hint);
}

/** An error of the connection, the clock or the decoder. `sent` is whether any of the request left. */
export function networkFailure(thrown: unknown, sent: boolean, attempt: Attempt, settings: Settings): Failure {
  if (thrown instanceof SqlxError) return { error: thrown, summary: thrown.message, repeat: 'futile' };
  const { method, url, proxy, timeoutSeconds, certificate } = attempt;
  const cause = (proxy && thrown instanceof Error && thrown.cause) || thrown;
  if (cause instanceof ProxyRefusal && proxy) return proxyFailure(cause, proxy, url);
  const route = `${method} to ${url.host}${proxy ? ` through the proxy ${proxy.url.host}` : ''}`;
  const failure = (code: ErrorCode, fault: string, hint: string, repeat: Failure['repeat'] = 'futile'): Failure => ({
    error: new SqlxError(code, `The ${route} ${fault}`, { hint, cause }),
    summary: `The ${route} ${fault}`,
    repeat,
  });

  if (cause instanceof TimedOut) {
    const silence = settings.security.timeoutSeconds;
    const fault =
      timeoutSeconds === undefined
        ? `nothing came for the ${formatDuration(silence.value)} of ${settingName('default_timeout_seconds', silence)}`
        : `it did not end within its TIMEOUT of ${formatDuration(timeoutSeconds)}`;
    const longer = formatDuration(Math.ceil((timeoutSeconds ?? silence.value) * 4));
    const hint = `Give the source a larger TIMEOUT, such as TIMEOUT '${longer}'.`;
    return failure('UNAVAILABLE', `timed out: ${fault}`, hint);
  }
  const code = systemCode(cause) ?? '';
  const certificateHint = certificate
    ? `Check that the server trusts the issuer of the client certificate ${certificate.file}.`
    : `If the server wants a client certificate, set client_cert and client_key under [endpoints."${url.host}"].`;
  if (CLIENT_CERTIFICATE_ALERT.test(code)) {
    const fault = certificate ? 'refused the client certificate' : 'asks for a client certificate';
    return failure('AUTH', `failed: the server ${fault} (${code})`, certificateHint);
  }
  if (CERTIFICATE_FAULT.test(code) && !code.startsWith('ERR_SSL')) {
    const hint = 'If a private authority signed it, set NODE_EXTRA_CA_CERTS to the file of that authority.';
    return failure('FETCH', `failed: the certificate is not trusted (${messageOf(cause).trim()})`, hint);
  }
  if (!sent && (code.startsWith('ERR_SSL') || code === 'EPROTO')) {
    // Before TLS 1.3, a missing certificate has no alert of its own.
    const hint = code.endsWith('HANDSHAKE_FAILURE') ? certificateHint : 'Check that this port serves https.';
    return failure('FETCH', `failed: TLS could not be set up (${code})`, hint);
  }
  if (code === 'UND_ERR_INVALID_ARG') return failure('FETCH', `cannot be sent: ${messageOf(cause)}`, 'Check HEADERS.');
  const damaged = /^Z_|^ERR__?(?:ERROR|BROTLI)/.test(code) ? 'the compressed response is damaged' : undefined;
  const reason = REASONS[code] ?? damaged ?? (messageOf(cause) || code);
  const hint = sent ? 'Try again later.' : `Check ${proxy?.variable ?? 'the URL'}, and that the server is up.`;
  // Some servers just close the connection of a client that they do not trust.
  const mayBeRefused = certificate && /^(?:ECONNRESET|EPIPE|UND_ERR_SOCKET)$/.test(code);
  const repeat = sent ? 'idempotent' : 'safe';
  return failure('UNAVAILABLE', `failed: ${reason}`, mayBeRefused ? certificateHint : hint, repeat);
}

/** It has no `status`, which would be taken for the host's. */
function proxyFailure({ status, challenges }: ProxyRefusal, { url, variable }: ForwardProxy, { host }: URL): Failure {
  const asked = findMismatch(challenges, 'Basic')?.asked;
  const summary = `The proxy ${url.host} answered ${statusText(status)} for ${host}${asked ? `, and asks for ${asked}` : ''}`;
  const login = asked
    ? 'sqlx logs in to a proxy only with Basic authentication.'
    : `Check the user and password in ${variable}: http://USER:PASSWORD@${url.host}.`;
  const hint = status === 407 ? login : `Check ${variable}, or add the host to NO_PROXY.`;
  const error = new SqlxError(status >= 500 ? 'UNAVAILABLE' : 'FETCH', summary, { hint });
  return { error, summary, repeat: status >= 500 ? 'safe' : 'futile' };
}

/** The start of a body as one line. Secrets are masked first, since tidying or cutting could disguise one. */
export function bodyExcerpt({ bytes, complete }: FailureBody, secrets: Secrets): string {
  const start = bytes.subarray(0, EXCERPT_BYTES);
  if (start.length === 0 || start.includes(0)) return '';
  const masked = secrets.redact(start.toString() + (complete && bytes.length <= EXCERPT_BYTES ? '' : '…'));
  const isPage = /^\s*<(?:!doctype html|html)/i.test(masked);
  return excerpt(isPage ? masked.replace(/<(script|style)\b.*?(?:<\/\1>|$)|<[^<>]*>/gis, ' ') : masked);
}
