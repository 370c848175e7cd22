import { isLoopback } from '../../config/host-pattern.js';
import { SqlxError } from '../../core/error.js';

export interface Address {
  /** `host:port`, for messages and the Host header. */
  readonly label: string;
  readonly host: string;
  readonly port: number;
  readonly isSecure: boolean;
  readonly isLocal: boolean;
}

const LOCAL = '127.0.0.1';

/** `HOST:PORT`, either part alone, or a URL with no path. */
export function parseAddress(text: string, usualPort: number): Address {
  const [, scheme, name, digits] =
    /^(?:(https?):\/\/)?(\[[\da-f:.]+\]|[\w.-]*)(?::(\d+))?\/?$/i.exec(/^\d+$/.test(text) ? `:${text}` : text) ?? [];
  const isSecure = scheme?.toLowerCase() === 'https';
  const port = Number(digits ?? (isSecure ? 443 : usualPort));
  const origin = `http://${name || LOCAL}`;
  if (!(name || digits) || port < 1 || port > 65_535 || !URL.canParse(origin)) {
    // The text is not repeated, since it may hold a password.
    throw new SqlxError('USAGE', '--connect needs a host and a port', {
      hint: 'Write it like --connect 127.0.0.1:7890, or --connect https://sqlx.example.',
    });
  }
  const url = new URL(origin);
  const host = url.hostname.replace(/^\[|\]$/g, '');
  return { label: `${url.hostname}:${port}`, host, port, isSecure, isLocal: isLoopback(url) };
}
