import { AUTH_TYPES } from '../auth/auth-types.js';
import { endpointAuth, endpointCertificate, endpointError } from '../auth/endpoint-auth.js';
import { hasCredentials, secretVariables } from '../auth/endpoint-secrets.js';
import { domainOf, hostOf, isLoopback, matchesHost, patternsOverlap } from '../host-pattern.js';
import { type EndpointValues, KEYS, type Key, type Layer, RATE_KEYS, type Values } from '../keys.js';
import type { Endpoint, EndpointAuth } from '../settings.js';

const CACHE_PLACE = /^cache\.(?:storage\.file_dir|server\.port|redis\.|s3\.)/;
const CERTIFICATE_KEYS = ['client_cert', 'client_key', 'client_key_password_env'] as const;
const IGNORED = "is ignored, since a project's file";
const MOVE_IT = 'If you trust it, move the endpoint to your own web_auth.toml.';

/** One of the user's endpoints that has credentials. */
interface Guarded extends Pick<Endpoint, 'pattern' | 'auth' | 'certificate'> {
  readonly values: EndpointValues;
}

/**
 * A project's file without what a stranger must not decide. A loosened limit or a moved cache is dropped, with a
 * warning; credentials that could carry off one of the user's secrets are an error.
 */
export function restrainProject(project: Layer, user: Layer, warnings: string[]): Layer {
  const values = { ...project.values };
  for (const key of Object.keys(values) as Key[]) {
    const reason = objection(key, values, user.values);
    if (reason === undefined) continue;
    warnings.push(`${values[key]?.source}: ${key} ${IGNORED} ${reason}`);
    delete values[key];
  }

  const guarded = [...user.endpoints].flatMap(([pattern, values]): Guarded[] => {
    const auth = endpointAuth(pattern, values, user.tokens);
    const endpoint = { pattern, values, auth, certificate: endpointCertificate(pattern, values) };
    return hasCredentials(endpoint) ? [endpoint] : [];
  });
  const endpoints = new Map<string, EndpointValues>();
  for (const [pattern, given] of project.endpoints) {
    const auth = endpointAuth(pattern, given, project.tokens);
    refusePersonal(pattern, given, auth);
    if (auth)
      for (const variable of secretVariables({ auth })) checkVariable(variable, pattern, auth, guarded, user.values);
    const kept = { ...given };
    for (const theirs of guarded.filter((endpoint) => patternsOverlap(endpoint.pattern, pattern))) {
      const looser = RATE_KEYS.filter((key) => (kept[key]?.value ?? 0) > (theirs.values[key]?.value ?? Infinity));
      const downgrade = kept.allow_http?.value && !theirs.values.allow_http?.value ? (['allow_http'] as const) : [];
      for (const key of [...looser, ...downgrade]) {
        const setting = `${kept[key]?.source}: endpoints."${pattern}".${key}`;
        warnings.push(`${setting} ${IGNORED} cannot loosen an endpoint that has your credentials`);
        delete kept[key];
      }
    }
    endpoints.set(pattern, kept);
  }
  return { values, tokens: project.tokens, endpoints };
}

function objection(key: Key, project: Values, user: Values): string | undefined {
  const tighten = 'can only tighten [security]';
  switch (key) {
    case 'security.require_https':
      return user[key]?.value && !project[key]?.value ? tighten : undefined;
    case 'security.max_response_size_mb':
      return (project[key]?.value ?? 0) > (user[key]?.value ?? KEYS[key][1]) ? tighten : undefined;
    // The default is no limit of the user's: any script can pass it with TIMEOUT.
    case 'security.default_timeout_seconds':
      return (project[key]?.value ?? 0) > (user[key]?.value ?? Infinity) ? tighten : undefined;
    case 'cache.server.enabled':
      return project[key]?.value && !user[key]?.value ? 'cannot send queries to a server' : undefined;
    default:
      return CACHE_PLACE.test(key) ? 'cannot move the cache' : undefined;
  }
}

/** Key files, saved logins and AWS credentials are the user's, and no rule on hosts could make it safe to lend them. */
function refusePersonal(pattern: string, values: EndpointValues, auth: EndpointAuth | undefined): void {
  const refuse = (file: string, what?: string): never => {
    throw endpointError(file, pattern, `uses ${what}, which a project's file cannot`, MOVE_IT);
  };
  for (const key of CERTIFICATE_KEYS) if (values[key]) refuse(values[key].source, 'a client certificate');
  if (auth && AUTH_TYPES[auth.kind].isPersonal) refuse(auth.file, AUTH_TYPES[auth.kind].local);
}

function checkVariable(variable: string, pattern: string, auth: EndpointAuth, guarded: Guarded[], user: Values): void {
  const refuse = (fault: string, hint = MOVE_IT): never => {
    throw endpointError(auth.file, pattern, `would send ${variable} ${fault}`, hint);
  };
  const { tokenUrl } = auth;
  const owners = guarded.filter((endpoint) => secretVariables(endpoint).includes(variable));
  // AWS's secret key and a key's password are used here, and sent nowhere.
  const sends = ({ auth: theirs }: Guarded): boolean =>
    [theirs?.secret, theirs?.refreshToken].some((source) => source?.name === variable);
  if (owners.some((owner) => sends(owner) && owner.pattern === pattern && owner.auth?.tokenUrl === tokenUrl)) return;
  const [owner] = owners;
  if (owner)
    refuse(`elsewhere than ${(owner.auth ?? owner.certificate)?.file} does, which keeps it for ${owner.pattern}`);

  const labels = domainOf(pattern).split('.');
  if (pattern.startsWith('*.') && labels.length < 2) refuse(`to every host under .${labels[0]}`);
  if (tokenUrl === undefined) return;
  // The token URL is the one host that gets a secret without the script naming it.
  const url = new URL(tokenUrl);
  const isAddress = /^\d+$|\]$/.test(labels.at(-1) ?? '');
  const site = labels.slice(labels.length > 2 && !isAddress && !pattern.startsWith('*.') ? 1 : 0).join('.');
  const vouched = user['security.allowed_domains']?.value.some((allowed) => matchesHost(allowed, url));
  if (vouched || isLoopback(url) || `.${hostOf(url)}`.endsWith(`.${site}`)) return;
  refuse(`to ${url.host}, outside ${site}`, `${MOVE_IT} Or list ${url.host} in your own allowed_domains.`);
}
