/**
 * The path in a `file:` URL, still percent-encoded. Unlike RFC 8089, `file://data/x.csv` is relative; as there, the slash
 * before a Windows drive letter is no part of the path.
 */
export function fileUrlPath(url: string, platform = process.platform): string {
  const path = url.replace(/^\s*file:(?:\/\/(?:localhost(?=\/))?)?/i, '');
  return platform === 'win32' ? path.replace(/^\/(?=[a-z](?::|%3a))/i, '') : path;
}
