import type { EndpointKey, EndpointValues } from '../keys.js';
import type { AuthOf, Declared, EndpointAuth, OAuthSettings, SecretSource } from '../settings.js';

/** Reads an endpoint's keys, and fails with a message that names the endpoint and its file. */
export interface EndpointReader {
  readonly values: EndpointValues;
  /** The one of these keys that is given. */
  oneOf<Name extends EndpointKey>(...keys: Name[]): { key: Name; value: string };
  /** The secret that a variable holds, or else the entry of `[tokens]` that the key `entry` names. */
  secret(variable: EndpointKey, entry?: EndpointKey): SecretSource;
}

interface AuthType<Auth extends EndpointAuth> {
  /** A grant of `auth_type = "oauth2"`, by the value of `grant`. */
  readonly grant?: string;
  readonly keys: readonly EndpointKey[];
  /** What it uses that never leaves this machine, so that no server can run the query. */
  readonly local?: string;
  /** That is the user's own as well, so a project's file cannot ask for it. */
  readonly isPersonal?: boolean;
  read(reader: EndpointReader): Omit<Auth, 'kind' | keyof Declared>;
}

const TOKEN_KEYS = ['token_url', 'scope', 'audience', 'token_params'] as const;
const CLIENT_KEYS = ['client_id', 'client_secret_env', 'token', ...TOKEN_KEYS] as const;

/** The keys of each auth scheme. What each one sends is in `fetch/auth/schemes`. */
export const AUTH_TYPES: { readonly [Kind in EndpointAuth['kind']]: AuthType<AuthOf<Kind>> } = {
  bearer: {
    keys: ['token_env', 'token'],
    read: ({ secret }) => ({ secret: secret('token_env') }),
  },
  api_key: {
    keys: ['key_env', 'header_name', 'param_name', 'token'],
    read: ({ secret, oneOf }) => {
      const [source, { key, value }] = [secret('key_env'), oneOf('header_name', 'param_name')];
      return { secret: source, place: key === 'header_name' ? 'header' : 'param', name: value };
    },
  },
  basic: {
    keys: ['password_env', 'username', 'token'],
    read: ({ secret, oneOf }) => ({ secret: secret('password_env'), username: oneOf('username').value }),
  },
  oauth2: {
    grant: 'client_credentials',
    keys: CLIENT_KEYS,
    read: (reader) => ({
      ...readClient(reader, !reader.values.client_cert),
      clientId: reader.oneOf('client_id').value,
    }),
  },
  refresh_token: {
    grant: 'refresh_token',
    keys: ['refresh_token_env', 'refresh_token', ...CLIENT_KEYS],
    local: 'a refresh token',
    read: (reader) => ({ refreshToken: reader.secret('refresh_token_env', 'refresh_token'), ...readClient(reader) }),
  },
  authorization_code: {
    grant: 'authorization_code',
    keys: ['authorize_url', 'redirect_uri', ...CLIENT_KEYS],
    local: 'a saved login',
    isPersonal: true,
    read: (reader) => ({
      ...readClient(reader),
      clientId: reader.oneOf('client_id').value,
      authorizeUrl: reader.oneOf('authorize_url').value,
      redirectUri: reader.values.redirect_uri?.value,
    }),
  },
  jwt_bearer: {
    grant: 'jwt_bearer',
    keys: ['key_file', 'subject', ...TOKEN_KEYS],
    local: 'a key file',
    isPersonal: true,
    read: ({ values, oneOf }) => ({
      keyFile: oneOf('key_file').value,
      subject: values.subject?.value,
      tokenUrl: values.token_url?.value,
      ...readTokenFields(values),
    }),
  },
  aws_sigv4: {
    keys: ['service', 'region', 'profile'],
    local: 'AWS credentials',
    isPersonal: true,
    read: ({ values, oneOf }) => ({
      service: oneOf('service').value,
      region: values.region?.value,
      profile: values.profile?.value,
    }),
  },
};

const ROWS = Object.entries(AUTH_TYPES);

/** The values of `auth_type`. */
export const TYPE_NAMES = [...new Set(ROWS.map(([kind, { grant }]) => (grant ? 'oauth2' : kind)))];
/** The values of `grant`. */
export const GRANT_NAMES = ROWS.flatMap(([, { grant }]) => grant ?? []);

function readClient({ values, oneOf, secret }: EndpointReader, needsSecret = false): OAuthSettings {
  const hasSecret = needsSecret || values.client_secret_env || values.token;
  return {
    secret: hasSecret ? secret('client_secret_env') : undefined,
    tokenUrl: oneOf('token_url').value,
    clientId: hasSecret ? oneOf('client_id').value : values.client_id?.value,
    ...readTokenFields(values),
  };
}

function readTokenFields({ scope, audience, token_params }: EndpointValues): Pick<OAuthSettings, 'scope' | 'params'> {
  const fields = Object.entries({ ...token_params?.value, ...(audience && { audience: audience.value }) });
  // In order, since they go into cache keys.
  return { scope: scope?.value, params: fields.length > 0 ? Object.fromEntries(fields.sort()) : undefined };
}
