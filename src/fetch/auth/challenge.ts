/** What each scheme takes in sqlx, by its name in lower case. */
const SETTINGS: Readonly<Record<string, string>> = {
  basic: 'auth_type = "basic"',
  bearer: 'auth_type = "bearer" or "oauth2"',
  'aws4-hmac-sha256': 'auth_type = "aws_sigv4"',
};
/** These take a dialogue, so no fixed header can answer them. */
const UNSUPPORTED = /^(?:digest|ntlm|negotiate|kerberos|hoba|mutual|scram-.*|hawk|dpop)$/i;
/** Any other first word of an Authorization header may be part of a secret. */
const NAMEABLE = /^(?:basic|bearer|token|api-?key|oauth|digest|aws4-hmac-sha256)$/i;

interface Mismatch {
  /** The schemes that the server asked for, in words. */
  readonly asked: string;
  /** The scheme that was sent, if it is safe to name. */
  readonly sent?: string;
  /** How to send one of them, if sqlx can. */
  readonly remedy?: string;
}

/** The scheme that starts an Authorization header. A bare token has none. */
export function schemeOf(authorization: string | undefined): string | undefined {
  return /^\s*([\w-]+) +\S/.exec(authorization ?? '')?.[1];
}

/** What a WWW-Authenticate or Proxy-Authenticate header asks for, unless that is the scheme that was `sent`. */
export function findMismatch(challenges: string | undefined, sent: string | undefined): Mismatch | undefined {
  // RFC 9110 11.6.1: commas part both challenges and their parameters, and only a parameter's name is followed by `=`.
  const items = (challenges ?? '').replace(/"(?:[^"\\]|\\.)*"/g, '""').split(',');
  const schemes = [
    ...new Set(items.flatMap((item) => /^\s*([a-z][\w-]{0,39})(?:\s*$|\s+[^\s=])/i.exec(item)?.[1] ?? [])),
  ];
  if (schemes.length === 0 || schemes.some((scheme) => scheme.toLowerCase() === sent?.toLowerCase())) return undefined;
  const usable = schemes.find((scheme) => !UNSUPPORTED.test(scheme));
  const key = usable?.toLowerCase() ?? '';
  const setting = Object.hasOwn(SETTINGS, key) ? SETTINGS[key] : `HEADERS (Authorization = '${usable} …')`;
  return {
    asked: schemes.join(' or '),
    sent: NAMEABLE.exec(sent ?? '')?.[0],
    remedy: usable && `${usable} takes ${setting}.`,
  };
}
