import { dirname } from 'node:path';
import { projectSourcesFolder, schemaFiles, userSourcesFolder } from '../../catalog/folders.js';
import { localCredential } from '../../config/auth/endpoint-secrets.js';
import { SqlxError } from '../../core/error.js';
import { encodeRequest, type QueryRequest } from '../../server/protocol.js';
import { generatedToken, namedToken } from '../../server/token-file.js';
import type { Invocation } from '../invocation.js';
import { type Address, parseAddress } from './address.js';
import { describeQuery, resolveScript } from './describe-query.js';
import type { Job } from './job.js';
import { localTimeZone } from './local-time.js';
import { Fallback, LinkDown, postQuery } from './post-query.js';
import { Confined, Replay } from './replay.js';

/** Runs a script on the server that `--connect` names, or on the local one. False if it is still to be run. */
export async function runOnServer(job: Job): Promise<boolean> {
  const { invocation, engine } = job;
  const { flags, env } = invocation;
  const address = parseAddress(flags.connect ?? '127.0.0.1', engine.settings.cache.server.port);
  const token = (address.isLocal ? generatedToken(env, address.port) : undefined) ?? namedToken(env);
  const isNamed = flags.connect !== undefined;
  if (!isNamed && token === undefined) return false;
  try {
    await send(job, await requestFor(job), address, token);
    return true;
  } catch (error) {
    if (!(error instanceof Fallback)) throw error;
    const message = engine.redact(`Running directly, since ${error.message}`);
    invocation.onEvent({ kind: 'notice', level: isNamed ? error.level : 'detail', message });
    return false;
  }
}

/** Throws a `Fallback` for a script that only this machine can run. */
async function requestFor(job: Job): Promise<QueryRequest> {
  const { flags, env } = job.invocation;
  const { file } = job.destination;
  if (flags.db !== undefined || flags.table) throw new Fallback(`--${flags.table ? 'table' : 'db'} names a local file`);
  if (flags.dryRun) throw new Fallback('--dry-run is for writes, which go from this machine');
  // What has gone into a pipe or a device cannot be taken back if the server is lost.
  if (file && !file.output.isRegular) throw new Fallback(`${file.output.path} is not a regular file`);
  const timeZone = localTimeZone(env);
  if (!timeZone) throw new Fallback("this machine's time zone or calendar cannot be told to a server");
  const resolved = await resolveScript(job);
  if (!resolved) throw new Fallback('a host is computed, and only those in use may be sent credentials');
  if (needsOwnTables(job, resolved.text)) throw new Fallback('it reads web tables that are declared on this machine');
  for (const endpoint of resolved.endpoints) {
    const local = localCredential(endpoint);
    if (local) throw new Fallback(`${endpoint.pattern} uses ${local}, which sqlx keeps on this machine`);
  }
  return describeQuery(job, resolved, timeZone);
}

async function send(job: Job, request: QueryRequest, address: Address, token: string | undefined): Promise<void> {
  const { invocation, engine } = job;
  const hangUp = new AbortController();
  const signal = AbortSignal.any([invocation.signal, hangUp.signal]);
  let replay: Replay | undefined;
  try {
    invocation.progress?.start();
    replay = new Replay(job, await postQuery(address, token, encodeRequest(request), signal));
    warnIfExposed(request, address, invocation);
    await replay.run();
    await logScript(job, request.query);
  } catch (error) {
    if (error instanceof Fallback) throw error;
    // This also lets the engine place the error, and mask the secrets that the script spells out.
    await engine.prepare(job.script, job.options);
    // The server has sent no write, but it may have used up --max-requests.
    const mayRepeat = !replay?.hasPrinted && job.options.maxRequests === undefined;
    if (error instanceof Confined && mayRepeat) throw new Fallback('it needs more than a server allows');
    if (error instanceof Confined)
      throw error.with({ hint: 'This script needs more than a server allows, and had begun. Run it without one.' });
    const isPage = job.script.readsPages && error instanceof SqlxError && error.hint?.includes('FORMAT HTML');
    if (isPage && mayRepeat) throw new Fallback('a server reads an HTML page only with FORMAT HTML');
    if (!(error instanceof LinkDown)) throw error;
    const lost = `server at ${address.label} was lost: ${error.message}`;
    if (mayRepeat) throw new Fallback(`the ${lost}`, 'warning');
    throw new SqlxError('UNAVAILABLE', `The ${lost}`, {
      hint: replay?.hasPrinted
        ? 'The output is incomplete. Run the script again.'
        : 'The script was not run again, since that could pass --max-requests.',
    });
  } finally {
    hangUp.abort();
  }
}

/** The server's folder answers for any other schema. A part of a script is sent without the declarations above it. */
function needsOwnTables({ script, invocation: { cwd, env } }: Job, text: string): boolean {
  if (script.span && /\bWEB\s+TABLE\b/i.test(script.text.slice(0, script.span.start))) return true;
  const folders = [script.path ? dirname(script.path) : cwd, cwd].flatMap((from) => projectSourcesFolder(from) ?? []);
  const schemas = [...folders, userSourcesFolder(env)].flatMap((folder) => [...schemaFiles(folder).keys()]);
  // A host's name in a URL, such as api.shop.example, is no use of a schema.
  const code = text.toLowerCase().replace(/https?:\/\/[^\s']*|["\s]/g, '');
  return schemas.some((schema) => code.includes(`${schema}.`));
}

/** For `cache warm`, which would otherwise never hear of the scripts of someone who uses a server. */
async function logScript({ engine, script }: Job, text: string): Promise<void> {
  const { cache } = engine.settings;
  if (script.path === undefined || script.span || !cache.enabled) return;
  if (/\bURL\b/i.test(text)) (await import('../../cache/upkeep/script-log.js')).recordScriptRun(cache, script.path);
}

function warnIfExposed({ client }: QueryRequest, address: Address, invocation: Invocation): void {
  if (!client || address.isLocal || address.isSecure) return;
  if (client.secrets.length + Object.keys(client.credentials).length === 0) return;
  invocation.notify('warning', `Credentials went to ${address.label} unencrypted. Use https:// or an SSH tunnel.`);
}
