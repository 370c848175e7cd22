import { dirname } from 'node:path';
import type { Endpoint } from '../../config/settings.js';
import { VERSION } from '../../core/version.js';
import type { PreparedScript } from '../../engine/script/prepare-script.js';
import { tableFiles } from '../../engine/tables/table-files.js';
import type { QueryRequest } from '../../server/protocol.js';
import type { Job } from './job.js';

/** What the client must work out itself, since the server has neither its variables nor its endpoints. */
interface Resolved extends Pick<PreparedScript, 'used' | 'templateSecrets'> {
  readonly text: string;
  readonly endpoints: readonly Endpoint[];
}

/** Undefined if credentials could be due to a host that only the run will tell. */
export async function resolveScript({ engine, script, options }: Job): Promise<Resolved | undefined> {
  const { endpoints } = engine.settings;
  // Loading the compiler takes longer than all the rest of a warm run.
  if (endpoints.length === 0 && !script.span && !/[$@]\{/.test(script.text))
    return { text: script.text, used: [], templateSecrets: [], endpoints };
  const { plan, used, templateSecrets } = await engine.prepare(script, options);
  const inUse = endpoints.length === 0 ? [] : (await import('./endpoints-in-use.js')).endpointsInUse(plan, endpoints);
  return inUse && { text: plan.text, used, templateSecrets, endpoints: inUse };
}

/** All that the server needs to answer as a direct run would, and nothing else of this machine's. */
export function describeQuery(
  { invocation, engine, script, options, destination }: Job,
  { text, used, templateSecrets, endpoints }: Resolved,
  timeZone: string,
): QueryRequest {
  const { flags, env, terminal } = invocation;
  const { security, retry, rateLimit, cache, strict, allowPartial } = engine.settings;
  const { refresh, offline, noPushdown, maxRequests } = options;
  const { enabled, defaultSeconds, staleIfErrorSeconds, rules, levels } = cache;
  const secrets = endpoints.flatMap(({ auth }) => auth?.secret ?? []);
  const credentials = secrets.flatMap(({ kind, name }) => {
    const value = kind === 'env' ? env[name] : undefined;
    return value === undefined ? [] : [[name, value] as const];
  });
  const files = tableFiles(script.path === undefined ? invocation.cwd : dirname(script.path));
  const lowerText = text.toLowerCase();
  return {
    query: text,
    vars: Object.fromEntries(used.map(({ name, value }) => [name, value])),
    format: destination.format,
    client: {
      version: VERSION,
      timeZone,
      // A server may be stricter than the client, but its leniency is not the client's.
      options: { refresh, offline, noPushdown, maxRequests, allowPartial, strict: strict || undefined },
      // Someone who names a server has chosen its cache.
      cacheDirectory: flags.connect === undefined && flags.cacheDir ? cache.directory : undefined,
      localTables: files.map(({ name }) => name).filter((name) => lowerText.includes(name.replaceAll('"', '""'))),
      settings: { security, retry, rateLimit, endpoints },
      cache: { enabled, defaultSeconds, staleIfErrorSeconds, rules, levels },
      credentials: Object.fromEntries(credentials),
      secrets: [
        ...used.flatMap(({ secret, value }) => (secret ? value : [])),
        ...templateSecrets,
        ...secrets.flatMap((secret) => (secret.kind === 'token' ? secret.value : [])),
      ],
      escapeFormulas: flags.escapeFormulas,
      guardsFormulas: destination.file?.guardsFormulas,
      maxRows: destination.maxRows,
      terminal: terminal.screen('stdout'),
      fileFormat: destination.file?.format,
    },
  };
}
