const LINK = /<([^>]*)>((?:"(?:[^"\\]|\\.)*"|[^"<])*)/g;
const PARAMETER = /;\s*([^\s=;,]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;,]*))/g;

/** The target of `rel="next"` in a Link header (RFC 8288), where a link may have several relations. */
export function nextLink(header = ''): string | undefined {
  for (const [, target = '', parameters = ''] of header.matchAll(LINK)) {
    const [, , quoted, bare] =
      [...parameters.matchAll(PARAMETER)].find(([, name]) => name?.toLowerCase() === 'rel') ?? [];
    if (/(?:^|[\s'])next(?:$|[\s'])/i.test(quoted ?? bare ?? '')) return target.trim() || undefined;
  }
  return undefined;
}
