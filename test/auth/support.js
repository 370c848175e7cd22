import { credentialIdentity } from '../../src/fetch/auth/credentials.js';
import { HASTY } from '../fetch/support.js';

/** An endpoint's TOML, from its keys. */
export function endpoint(keys, host = '127.0.0.1') {
  const lines = Object.entries(keys).map(([key, value]) =>
    value === undefined ? '' : `${key} = ${/^\{/.test(value) ? value : JSON.stringify(value)}\n`,
  );
  return `[endpoints."${host}"]\n${lines.join('')}`;
}

export const hasty = (keys, host) => HASTY + endpoint(keys, host);

/** The identity that a client's endpoints give a URL. */
export function identityOf({ settings, secrets, home }, env = {}, url = 'https://127.0.0.1') {
  return credentialIdentity({ url, headers: [] }, settings, { HOME: home, ...env }, secrets);
}
