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
import { LinkDown, NotRun, postQuery } from './post-query.js';
import { Confined, Declined, Replay } from './replay.js';

/** Why the script is to run directly after all. */
interface Fallback {
  readonly level: 'warning' | 'note';
  readonly reason: string;
}

/** Runs a script on the server that `--connect` names, or on the local one. False if it is still to be run. */
export async function runOnServer(job: Job): Promise<boolean> {
  const { invocation, engine } = job;
  const { flags, env } = invocation;
  const address = parseAddress(flags.connect ?? '127.0.0.1', engine.settings.cache.server.port);
  const token = (address.isLocal ? generatedToken(env, address.port) : undefined) ?? namedToken(env);
  const isNamed = flags.connect !== undefined;
  if (!isNamed && token === undefined) return false;
  const fallback = await attempt(job, address, token);
  if (!fallback) return true;
  const message = engine.redact(`Running directly, since ${fallback.reason}`);
  invocation.onEvent({ kind: 'notice', level: isNamed ? fallback.level : 'detail', message });
  return false;
}

async function attempt(job: Job, address: Address, token: string | undefined): Promise<Fallback | undefined> {
  const { invocation, engine } = job;
  const byFlag = flagObstacle(job);
  if (byFlag) return { level: 'note', reason: byFlag };
  const timeZone = localTimeZone(invocation.env);
  if (!timeZone) return { level: 'note', reason: "this machine's time zone or calendar cannot be told to a server" };
  const resolved = await resolveScript(job);
  if (!resolved) return { level: 'note', reason: 'a host is computed, and only those in use may be sent credentials' };
  if (needsOwnTables(job, resolved.text))
    return { level: 'note', reason: 'it reads web tables that are declared on this machine' };
  for (const endpoint of resolved.endpoints) {
    const local = localCredential(endpoint);
    if (local) return { level: 'note', reason: `${endpoint.pattern} uses ${local}, which sqlx keeps on this machine` };
  }
  const request = describeQuery(job, resolved, timeZone);

  const hangUp = new AbortController();
  const signal = AbortSignal.any([invocation.signal, hangUp.signal]);
  let replay: Replay | undefined;
  try {
    invocation.progress?.start();
    replay = new Replay(job, await postQuery(address, token, encodeRequest(request), signal));
    warnIfExposed(request, address, invocation);
    await replay.run();
    await logScript(job, request.query);
    return undefined;
  } catch (error) {
    if (error instanceof NotRun) return { level: 'warning', reason: whyNotRun(error, address, token) };
    if (error instanceof Declined) return { level: 'note', reason: error.message };
    // This also lets the engine place the error, and mask the secrets that the script spells out.
    await engine.prepare(job.script, job.options);
    // The server has sent no write, but it may have used up --max-requests.
    const mayRepeat = !replay?.hasPrinted && job.options.maxRequests === undefined;
    if (error instanceof Confined && mayRepeat) return { level: 'note', reason: 'it needs more than a server allows' };
    if (error instanceof Confined)
      throw error.with({ hint: 'This script needs more than a server allows, and had begun. Run it without one.' });
    const isPage = job.script.readsPages && error instanceof SqlxError && error.hint?.includes('FORMAT HTML');
    if (isPage && mayRepeat) return { level: 'note', reason: 'a server reads an HTML page only with FORMAT HTML' };
    if (!(error instanceof LinkDown)) throw error;
    const lost = `server at ${address.label} was lost: ${error.message}`;
    if (mayRepeat) return { level: 'warning', reason: `the ${lost}` };
    throw new SqlxError('UNAVAILABLE', `The ${lost}`, {
      hint: replay?.hasPrinted
        ? 'The output is incomplete. Run the script again.'
        : 'The script was not run again, since that could pass --max-requests.',
    });
  } finally {
    hangUp.abort();
  }
}

/** Why the flags alone keep a run on this machine, if they do. */
function flagObstacle({ invocation: { flags }, destination: { file } }: Job): string | undefined {
  if (flags.db !== undefined) return '--db names a local file';
  if (flags.table) return '--table names a local file';
  if (flags.dryRun) return '--dry-run is for writes, which go from this machine';
  // What has gone into a pipe or a device cannot be taken back if the server is lost.
  return !file || file.output.isRegular ? undefined : `${file.output.path} is not a regular file`;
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

function whyNotRun({ status, message }: NotRun, { label }: Address, token: string | undefined): string {
  if (status === undefined) return `no server answers at ${label}: ${message}`;
  if (status !== 401) return `the server at ${label} turned the query away: ${message}`;
  return `the server at ${label} ${token ? 'refused the token' : 'needs a token'}. Set SQLX_SERVER_TOKEN to its own.`;
}

function warnIfExposed({ client }: QueryRequest, address: Address, invocation: Invocation): void {
  if (!client || address.isLocal || address.isSecure) return;
  if (client.secrets.length + Object.keys(client.credentials).length === 0) return;
  invocation.notify('warning', `Credentials went to ${address.label} unencrypted. Use https:// or an SSH tunnel.`);
}
