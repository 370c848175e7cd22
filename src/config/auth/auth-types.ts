import type { EndpointKey } from '../keys.js';
import type { EndpointAuth } from '../settings.js';

interface AuthType {
  readonly needs: readonly EndpointKey[];
  readonly takes?: readonly EndpointKey[];
  /** What it uses that never leaves this machine, so that no server can run the query. */
  readonly local?: string;
  /** That is the user's own as well, so a project's file cannot ask for it. */
  readonly isPersonal?: boolean;
}

const TOKEN_KEYS = ['token_url', 'scope', 'audience', 'token_params'] as const;
const CLIENT_KEYS = ['client_id', 'client_secret_env', ...TOKEN_KEYS] as const;

/** The keys of each auth scheme, or of each grant of `oauth2`. What each one sends is in `fetch/auth/schemes`. */
export const AUTH_TYPES: Readonly<Record<EndpointAuth['kind'], AuthType>> = {
  bearer: { needs: ['token_env'] },
  api_key: { needs: ['key_env', 'header_name'] },
  basic: { needs: ['password_env', 'username'] },
  oauth2: { needs: ['token_url', 'client_id'], takes: CLIENT_KEYS },
  refresh_token: { needs: ['refresh_token_env', 'token_url'], takes: CLIENT_KEYS, local: 'a refresh token' },
  authorization_code: {
    needs: ['token_url', 'client_id', 'authorize_url'],
    takes: ['redirect_uri', ...CLIENT_KEYS],
    local: 'a saved login',
    isPersonal: true,
  },
  jwt_bearer: { needs: ['key_file'], takes: ['subject', ...TOKEN_KEYS], local: 'a key file', isPersonal: true },
  aws_sigv4: { needs: ['service'], takes: ['region', 'profile'], local: 'AWS credentials', isPersonal: true },
};

/** The second key of each pair may be given in place of the first. */
export const STAND_INS = new Map<EndpointKey, EndpointKey>([
  ['token_env', 'token'],
  ['key_env', 'token'],
  ['password_env', 'token'],
  ['client_secret_env', 'token'],
  ['refresh_token_env', 'refresh_token'],
  ['header_name', 'param_name'],
]);

export function keysOf(kind: EndpointAuth['kind']): EndpointKey[] {
  const { needs, takes = [] } = AUTH_TYPES[kind];
  return [...new Set([...needs, ...takes].flatMap((key) => [key, STAND_INS.get(key) ?? key]))];
}
