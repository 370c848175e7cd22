import type { Endpoint, Settings } from '../config/settings.js';
import type { Environment } from '../core/environment.js';

export const PROXY_VARIABLE = /^(?:https?|no)_proxy$/i;

/** The settings that a query runs under, and the only variables that its requests can reach. */
export interface ConfinedSettings {
  readonly settings: Settings;
  readonly env: Environment;
}

/** Leaves a query no templates, and of the environment only the proxies. */
export function confineSettings(settings: Settings, env: Environment): ConfinedSettings {
  const endpoints = settings.endpoints.map((endpoint) => withEnvironment(endpoint, env));
  return {
    settings: { ...settings, endpoints, templates: { ...settings.templates, dirs: [] } },
    env: Object.fromEntries(Object.entries(env).filter(([name]) => PROXY_VARIABLE.test(name))),
  };
}

/** Each credential carries the environment that it is read from, so no name that a client gives is looked up there. */
function withEnvironment(endpoint: Endpoint, env: Environment): Endpoint {
  const { auth, certificate } = endpoint;
  return { ...endpoint, auth: auth && { ...auth, env }, certificate: certificate && { ...certificate, env } };
}
