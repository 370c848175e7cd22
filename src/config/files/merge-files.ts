import type { Environment } from '../../core/environment.js';
import { endpointAuth, mergeEndpoint } from '../auth/endpoint-auth.js';
import type { Assignment, EndpointValues, Layer } from '../keys.js';
import type { EndpointAuth } from '../settings.js';
import type { ConfigFile, ConfigFiles } from './config-files.js';
import { readLayer } from './read-layer.js';
import { restrainProject } from './restrain-project.js';

/** What the files say together. */
export interface MergedFiles extends Layer {
  /** The user's list and the project's, which both hold. */
  readonly domainLists: readonly Assignment<readonly string[]>[];
  readonly auth: ReadonlyMap<string, EndpointAuth | undefined>;
  /** Those that another file overrides too. */
  readonly secrets: readonly string[];
}

const EMPTY: Layer = { values: {}, tokens: new Map(), endpoints: new Map() };

export function mergeFiles(files: ConfigFiles, env: Environment, warnings: string[]): MergedFiles {
  const secrets: string[] = [];
  const read = ({ path, stats }: ConfigFile): Layer => {
    const layer = readLayer({ path, stats }, env);
    const redis = layer.values['cache.redis.url'];
    const held = [...layer.tokens.values()].map(({ value }) => value);
    secrets.push(...held);
    const isOpen = stats.isFile() && (stats.mode & 0o044) !== 0 && process.platform !== 'win32';
    if (isOpen && (held.length > 0 || (redis && new URL(redis.value).password !== ''))) {
      warnings.push(`${path} holds secrets, and other users can read it. Run: chmod 600 ${path}`);
    }
    return layer;
  };
  const user = files.user.map(read).reduce((earlier, later) => overlay(earlier, later, true), EMPTY);
  const project = files.project ? restrainProject(read(files.project), user, warnings) : EMPTY;
  const merged = overlay(user, project, false);
  const authOf = ({ endpoints, tokens }: Layer, pattern: string): EndpointAuth | undefined =>
    endpointAuth(pattern, endpoints.get(pattern) ?? {}, tokens);
  return {
    ...merged,
    domainLists: [user, project].flatMap(({ values }) => values['security.allowed_domains'] ?? []),
    // Each side's endpoints see only that side's tokens.
    auth: new Map([...merged.endpoints.keys()].map((name) => [name, authOf(project, name) ?? authOf(user, name)])),
    secrets,
  };
}

function overlay(earlier: Layer, later: Layer, trusted: boolean): Layer {
  const endpoints = new Map<string, EndpointValues>(earlier.endpoints);
  for (const [pattern, values] of later.endpoints) {
    endpoints.set(pattern, mergeEndpoint(endpoints.get(pattern) ?? {}, values, trusted));
  }
  return {
    values: { ...earlier.values, ...later.values },
    tokens: new Map([...earlier.tokens, ...later.tokens]),
    endpoints,
  };
}
