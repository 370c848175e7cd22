const LINK = /<([^>]*)>((?:"(?:[^"\\]|\\.)*"|[^"<])*)/g;
const PARAMETER = /;\s*([^\s=;,]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;,]*))/g;

interface Link {
  readonly url: string;
  /** False if it is marked `results="false"`, as by APIs that link onward from every page. */
  readonly hasResults: boolean;
}

/** The link with one of these relations in a Link header (RFC 8288), where a link may have several. */
export function findLink(header: string | undefined, ...relations: string[]): Link | undefined {
  if (header === undefined) return undefined;
  for (const [, target = '', text = ''] of header.matchAll(LINK)) {
    const parameters = [...text.matchAll(PARAMETER)];
    const parameter = (wanted: string): string => {
      const [, , quoted, bare] = parameters.find(([, name]) => name?.toLowerCase() === wanted) ?? [];
      return (quoted ?? bare ?? '').trim().toLowerCase();
    };
    const fits = parameter('rel')
      .split(/[\s']+/)
      .some((relation) => relations.includes(relation));
    if (fits) return target.trim() ? { url: target.trim(), hasResults: parameter('results') !== 'false' } : undefined;
  }
  return undefined;
}
