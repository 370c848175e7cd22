import { once } from 'node:events';
import { createRequire } from 'node:module';
import type { Environment } from '../../core/environment.js';
import { interrupted, messageOf, SqlxError } from '../../core/error.js';
import { homeFolder } from '../../core/files/user-folders.js';
import { Renewing } from '../../core/renewing.js';
import { type AwsCredentials, isExpiring, keysOfProgram, personBehind } from './aws-person.js';
import { readAwsProfile } from './aws-profile.js';

interface AwsCredentialSource {
  /** Where the credentials come from, in words. */
  readonly origin: string;
  /** It stays the same when a role's temporary keys are renewed. It holds secrets: hash it. */
  readonly identity: string;
  /** What tells apart the people who may share that identity. */
  person(): string[];
  /** Cheap enough to call for each request: temporary keys are kept until shortly before they expire. */
  get(signal?: AbortSignal): Promise<AwsCredentials>;
}

const LOOKUP_MILLISECONDS = 60_000;
const HINT = 'Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or name a profile of ~/.aws in AWS_PROFILE.';

/** AWS's SDK reads the global environment and writes to the console, so it runs in a thread that has its own of both. */
const SDK_LOOKUP = `
  const { parentPort, workerData: { sdk, profile } } = require('node:worker_threads');
  require(sdk).defaultProvider({ profile })().then(
    ({ accessKeyId, secretAccessKey, sessionToken, expiration }) =>
      parentPort.postMessage({ accessKeyId, secretAccessKey, sessionToken, expiration }),
    (error) => parentPort.postMessage(error.message),
  );`;

const lookups = new Renewing(isExpiring);

/**
 * AWS's usual credentials: keys in the environment, unless a profile is named here; then the profile's keys, role, SSO
 * login or program; then a web identity, the container's role and the instance's. Nothing is sent before `get`.
 */
export function findAwsCredentials(env: Environment, profileName?: string): AwsCredentialSource {
  const { AWS_ACCESS_KEY_ID: id, AWS_SECRET_ACCESS_KEY: secret, AWS_SESSION_TOKEN: token } = env;
  if (profileName === undefined && id && secret) return fixedKeys('the variable AWS_ACCESS_KEY_ID', id, secret, token);

  const { name, values, parents } = readAwsProfile(env, profileName);
  const origin = `the AWS profile ${name}`;
  if (values.aws_access_key_id && values.aws_secret_access_key && !values.role_arn) {
    return fixedKeys(origin, values.aws_access_key_id, values.aws_secret_access_key, values.aws_session_token);
  }
  const exists = Object.keys(values).length > 0;
  const variables = Object.entries(env).filter(([variable]) => variable.startsWith('AWS_'));
  // The same settings give another user, or another machine, other credentials.
  const user = [process.getBuiltinModule('node:os').hostname(), homeFolder(env)];
  const identity = JSON.stringify([name, values, parents, variables.sort(), user]);
  const person = (): string[] => [values, ...parents].flatMap((section) => personBehind(section, env));
  return {
    origin: exists ? origin : "this machine's AWS role",
    identity,
    person,
    async get(signal) {
      // The SDK would go on to the machine's role, which is not who was meant.
      if (!exists && name !== 'default') throw noCredentials(`there is no profile ${name}`);
      if (values.credential_process && !values.role_arn) return checked(keysOfProgram(values.credential_process, env));
      return lookups.get(identity + person(), () => askSdk(env, exists ? name : undefined, signal), signal);
    },
  };
}

/** The region that the environment or the profile gives. */
export function findAwsRegion(env: Environment, profileName?: string): string | undefined {
  return env.AWS_REGION || env.AWS_DEFAULT_REGION || readAwsProfile(env, profileName).values.region;
}

function fixedKeys(origin: string, id: string, secret: string, token?: string): AwsCredentialSource {
  const keys = { accessKeyId: id.trim(), secretAccessKey: secret.trim(), sessionToken: token?.trim() || undefined };
  const identity = JSON.stringify([keys.accessKeyId, keys.secretAccessKey]);
  return { origin, identity, person: () => [], get: async () => checked(keys) };
}

async function askSdk(env: Environment, profile: string | undefined, signal?: AbortSignal): Promise<AwsCredentials> {
  const { Worker } = process.getBuiltinModule('node:worker_threads');
  const sdk = createRequire(import.meta.url).resolve('@aws-sdk/credential-provider-node');
  const given = Object.entries({ ...env, HOME: homeFolder(env) }).filter(([, value]) => value !== undefined);
  const options = { eval: true, env: Object.fromEntries(given), execArgv: [], stdout: true, stderr: true };
  const worker = new Worker(SDK_LOOKUP, { ...options, workerData: { sdk, profile } });
  const timer = setTimeout(() => worker.emit('message', 'the look-up timed out'), LOOKUP_MILLISECONDS);
  const [answer] = await once(worker, 'message', { signal })
    .catch((error: unknown) => {
      throw signal?.aborted ? interrupted() : noCredentials(messageOf(error));
    })
    .finally(() => {
      clearTimeout(timer);
      void worker.terminate();
    });
  if (typeof answer !== 'string') return checked(answer);
  throw noCredentials(/from any providers/.test(answer) ? 'no variable, profile or role gives any' : answer.trim());
}

/** The complaint about a bad header would quote it. */
function checked(credentials: AwsCredentials): AwsCredentials {
  if (/^[!-~]+$/.test(credentials.accessKeyId + (credentials.sessionToken ?? ''))) return credentials;
  throw noCredentials('the access key or the session token holds a line break or other stray character');
}

function noCredentials(reason: string): SqlxError {
  return new SqlxError('CONFIG', `No AWS credentials could be had: ${reason}`, { hint: HINT });
}
