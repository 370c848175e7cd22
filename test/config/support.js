import { join } from 'node:path';
import { findEndpoint } from '../../src/config/find-endpoint.js';
import { loadSettings } from '../../src/config/load-settings.js';
import { folder } from '../support/folder.js';

/** `user` is web.toml's text, or the user's files by name. The working directory is two folders below the project's. */
export async function load({ user = {}, project, files = {}, env = {}, ...options } = {}) {
  const own = Object.entries(typeof user === 'string' || Buffer.isBuffer(user) ? { 'web.toml': user } : user);
  const root = folder({
    ...Object.fromEntries(own.map(([name, text]) => [`home/.config/sqlx/${name}`, text])),
    ...(project !== undefined && { 'project/web.toml': project }),
    'project/a/b/.keep': '',
    ...files,
  });
  const again = () =>
    loadSettings({ env: { HOME: join(root, 'home'), ...env }, cwd: join(root, 'project/a/b'), ...options });
  return { ...(await again()), root, again };
}

export const bearer = (host, secret) => `[endpoints."${host}"]\nauth_type = "bearer"\n${secret}\n`;
export const oauth = (host, url) =>
  `[endpoints."${host}"]\nauth_type = "oauth2"\ntoken_url = "${url}"\nclient_id = "a"\nclient_secret_env = "SHOP"\n`;
export const endpointOf = ({ settings }, url) => findEndpoint(new URL(url), settings);
