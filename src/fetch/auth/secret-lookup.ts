import type { Declared, SecretSource } from '../../config/settings.js';
import type { Environment } from '../../core/environment.js';
import { SqlxError } from '../../core/error.js';
import type { Secrets } from '../../core/secrets.js';

/** Where the endpoint with this host pattern finds its secrets. */
export class SecretLookup {
  readonly env: Environment;
  /** The endpoint and its file, in words. */
  readonly endpoint: string;

  constructor(
    readonly pattern: string,
    declared: Declared,
    env: Environment,
    readonly secrets: Secrets,
  ) {
    this.env = declared.env ?? env;
    this.endpoint = `[endpoints."${pattern}"] in ${declared.file}`;
  }

  /** Reads a variable or an entry of `[tokens]`, and has it masked from now on. */
  read(source: SecretSource, mayBeEmpty = false): string {
    const { name } = source;
    // A value read from a file often ends in a line break.
    const value = (source.kind === 'token' ? source.value : this.env[name])?.replace(/[\r\n]+$/, '');
    if (value === undefined || (value === '' && source.kind === 'env' && !mayBeEmpty)) {
      const message = `The variable ${name} is ${value === '' ? 'empty' : 'not set'}, and ${this.endpoint} needs it`;
      throw new SqlxError('VARIABLE', message, { hint: `Set it in the environment: export ${name}=…` });
    }
    this.secrets.add(value);
    return value;
  }

  /** Where a secret comes from, in words. */
  originOf({ kind, name }: SecretSource): string {
    return `${kind === 'env' ? `the variable ${name}` : `tokens.${name}`}, named by ${this.endpoint}`;
  }
}
