import { percentDecoded } from '../../core/escapes.js';

export function basicAuthorization(user: string, password: string): string {
  return `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;
}

/** The Authorization header that a URL's `user:password@` stands for. */
export function userinfoAuthorization({ username, password }: URL): string | undefined {
  return username || password ? basicAuthorization(percentDecoded(username), percentDecoded(password)) : undefined;
}
