import { spawn } from 'node:child_process';
import { findEndpoint } from '../../config/find-endpoint.js';
import { domainOf, normalizePattern, sampleUrl } from '../../config/host-pattern.js';
import { loadSettings } from '../../config/load-settings.js';
import type { AuthOf, Endpoint } from '../../config/settings.js';
import type { Environment } from '../../core/environment.js';
import { SqlxError } from '../../core/error.js';
import type { Notify } from '../../core/notice.js';
import { Secrets } from '../../core/secrets.js';
import { logIn } from '../../fetch/auth/oauth/log-in.js';
import { savedLoginOf } from '../../fetch/auth/oauth/saved-login.js';
import { TokenClient } from '../../fetch/auth/oauth/token-client.js';
import { SecretLookup } from '../../fetch/auth/secret-lookup.js';
import { Fetcher } from '../../fetch/fetcher.js';
import type { Invocation } from '../invocation.js';

interface LoginEndpoint {
  readonly pattern: string;
  readonly auth: AuthOf<'authorization_code'>;
}

const OPENERS: Readonly<Record<string, readonly string[]>> = {
  darwin: ['open'],
  win32: ['rundll32', 'url.dll,FileProtocolHandler'],
};

export async function loginCommand(args: readonly string[], invocation: Invocation): Promise<void> {
  const { env, signal, terminal } = invocation;
  const { settings, warnings } = await loadSettings(invocation.engineOptions);
  for (const warning of warnings) invocation.notify('warning', warning);
  const { pattern, auth } = chooseEndpoint('login', args, settings.endpoints);
  const secrets = new Secrets();
  const notify: Notify = (notice) =>
    invocation.onEvent({ kind: 'notice', ...notice, message: secrets.redact(notice.message) });
  const fetcher = new Fetcher({ settings, env, secrets });
  const client = new TokenClient(fetcher.send.bind(fetcher), secrets);
  const call = { signal, notify, settings, env, home: sampleUrl(pattern).href, ticket: 0 };
  try {
    await logIn(auth, new SecretLookup(pattern, auth, env, secrets), client, call, (address) => {
      terminal.say(`To log in to ${pattern}, open this address in a browser on this machine:\n\n${address}\n`);
      openBrowser(address, env);
    });
  } catch (error) {
    throw error instanceof SqlxError ? error.with({ message: secrets.redact(error.message) }) : error;
  } finally {
    await fetcher.close();
  }
  terminal.say(`Logged in to ${pattern}`);
}

export async function logoutCommand(args: readonly string[], invocation: Invocation): Promise<void> {
  const { settings } = await loadSettings(invocation.engineOptions);
  const { pattern, auth } = chooseEndpoint('logout', args, settings.endpoints);
  const existed = await savedLoginOf(pattern, auth, invocation.env).remove(invocation.signal);
  invocation.terminal.say(existed ? `Logged out of ${pattern}` : `You were not logged in to ${pattern}`);
}

/** The endpoint that a pattern, a host or a URL names. A host's port may be left out, if that leaves one. */
function chooseEndpoint(command: string, args: readonly string[], endpoints: readonly Endpoint[]): LoginEndpoint {
  const all = endpoints.flatMap(({ pattern, auth }) => (auth?.kind === 'authorization_code' ? { pattern, auth } : []));
  const hint =
    all.length > 0
      ? `The hosts that have one are ${all.map(({ pattern }) => pattern).join(', ')}.`
      : 'Give the host an endpoint in web_auth.toml, with auth_type = "oauth2" and grant = "authorization_code".';
  const [given = ''] = args;
  const url = /^https?:\/\//i.test(given) && URL.canParse(given) ? new URL(given) : undefined;
  const host = normalizePattern(url?.host ?? given);
  if (args.length !== 1 || host === undefined) {
    throw new SqlxError('USAGE', `sqlx ${command} takes one host with a login`, { hint });
  }
  const matched = findEndpoint(url ?? sampleUrl(host), { endpoints })?.auth;
  const onAnyPort = all.filter(({ pattern }) => !pattern.startsWith('*') && domainOf(pattern) === host);
  const chosen = all.find(({ auth }) => auth === matched) ?? (onAnyPort.length === 1 ? onAnyPort[0] : undefined);
  if (chosen) return chosen;
  throw new SqlxError('USAGE', `${host} has no endpoint with grant = "authorization_code"`, { hint });
}

/** The address has been printed, so a failure to open it is no error. */
function openBrowser(address: string, env: Environment): void {
  const [program = 'xdg-open', ...words] = env.BROWSER ? [env.BROWSER] : (OPENERS[process.platform] ?? []);
  spawn(program, [...words, address], { env, stdio: 'ignore', detached: true })
    .on('error', () => {})
    .unref();
}
