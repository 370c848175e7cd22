import type { Declared, SecretSource } from '../../config/settings.js';
import type { Environment } from '../../core/environment.js';
import { SqlxError } from '../../core/error.js';
import type { Secrets } from '../../core/secrets.js';
import type { SecretLookup } from './scheme.js';

export interface Secret {
  readonly value: string;
  /** Where it came from, in words. */
  readonly origin: string;
}

export function secretLookup(pattern: string, declared: Declared, env: Environment, secrets: Secrets): SecretLookup {
  return { env: declared.env ?? env, secrets, pattern, endpoint: `[endpoints."${pattern}"] in ${declared.file}` };
}

/** Reads a variable or an entry of `[tokens]`, and has it masked from now on. */
export function readSecret(source: SecretSource, { env, secrets, endpoint }: SecretLookup, mayBeEmpty = false): Secret {
  const { name } = source;
  // A value read from a file often ends in a line break.
  const value = (source.kind === 'token' ? source.value : env[name])?.replace(/[\r\n]+$/, '');
  if (value === undefined || (value === '' && source.kind === 'env' && !mayBeEmpty)) {
    const fault = value === undefined ? 'not set' : 'empty';
    throw new SqlxError('VARIABLE', `The variable ${name} is ${fault}, and ${endpoint} needs it`, {
      hint: `Set it in the environment: export ${name}=…`,
    });
  }
  secrets.add(value);
  return {
    value,
    origin: `${source.kind === 'env' ? `the variable ${name}` : `tokens.${name}`}, named by ${endpoint}`,
  };
}
