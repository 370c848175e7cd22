import { type Header, headerValue } from '../request.js';
import { userinfoAuthorization } from './basic-authorization.js';

/** A URL's `user:password@` counts as an Authorization header. */
export function hasHeader(name: string, url: URL, headers: readonly Header[]): boolean {
  const wanted = name.toLowerCase();
  const implied = wanted === 'authorization' ? userinfoAuthorization(url) : undefined;
  return (headerValue(headers, wanted) ?? implied) !== undefined;
}
