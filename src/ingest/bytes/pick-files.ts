import { counted } from '../../core/quantity.js';
import { quoteString } from '../../duckdb/quote.js';
import { excerpt, listed, readError } from '../read-error.js';

/** What operating systems and editors leave in an archive. */
const LITTER = /(?:^|\/)(?:__MACOSX\/|\.(?!\.?\/)|~\$|Thumbs\.db$|desktop\.ini$)/i;
const README = /(?:^|[\W_])(?:read[-_ ]?me|licen[cs]e|copying|notice|notes|changelog|citation|terms)(?:[\W_][^/]*)?$/i;
const METADATA = /(?:^|[\W_])(?:meta-?data|data(?:package|resource))[\W_][^/]*$/i;
const DATA = /\.(?:csv|tsv|tab|psv|(?:nd|geo|topo)?json|jsonl|xml|rss|atom|xls[xm]|parquet)(?:\.gz)?$/i;
const DOCUMENT = /\.(?:md|rst|pdf|html?|docx?|rtf|odt|png|jpe?g|gif|svg|xsd|xslt?|dtd|css|js|py|r|sh|md5|sha\d*|url)$/i;

interface Named {
  readonly name: string;
}

/** The files of an archive that a pattern names, in the order of their names, or else its one data file. */
export function pickFiles<File extends Named>(all: readonly File[], pattern: string | undefined): File[] {
  const files = all.filter(({ name }) => !LITTER.test(name));
  if (pattern !== undefined) {
    const exact = all.filter(({ name }) => name === pattern);
    const matches = exact.length > 0 ? exact : files.filter(matcherOf(pattern));
    if (matches.length === 0) {
      throw readError(`No file in the zip archive matches ${quoteString(excerpt(pattern))}. It has ${namesOf(files)}`);
    }
    const data = matches.filter((file) => !isReadme(file));
    return (data.length > 0 ? data : matches).sort((one, other) =>
      one.name.localeCompare(other.name, 'en', { numeric: true }),
    );
  }
  const data = files.filter((file) => !isReadme(file) && !DOCUMENT.test(file.name));
  const [first, second] = data;
  const described = second ? data.filter(({ name }) => !METADATA.test(name)) : data;
  if (described.length === 1) return described;
  const example = (data.find(({ name }) => DATA.test(name)) ?? first ?? files[0])?.name ?? '';
  const extension = /\.\w+$/.exec(example)?.[0];
  const several = second && extension ? `, or several with file = '*${extension}'` : '';
  throw readError(
    first
      ? `The zip archive has ${counted(data.length, 'file')} that may be the data: ${namesOf(data)}`
      : `The zip archive has no data file. It has ${namesOf(files)}`,
    example ? `Pick one with FORMAT AUTO (file = ${quoteString(excerpt(example, 200))})${several}.` : undefined,
  );
}

/** `notes.csv` and `licenses.json` may well be data. */
function isReadme({ name }: Named): boolean {
  const base = name.slice(name.lastIndexOf('/') + 1);
  return README.test(base) && (!DATA.test(base) || /^read[-_ ]?me\./i.test(base));
}

function namesOf(files: readonly Named[]): string {
  const names = files.map(({ name }) => name);
  return listed(names, 20, 200) || 'no files';
}

/** `*` and `?` stay within a folder, and `**` does not. A pattern without a slash matches in any folder. */
function matcherOf(pattern: string): (file: Named) => boolean {
  const wildcards: Readonly<Record<string, string>> = { '**/': '(?:.*/)?', '**': '.*', '*': '[^/]*', '?': '[^/]' };
  const source = pattern.replace(/\*\*\/?|[*?]|[\\^$.+()[\]{}|]/g, (mark) => wildcards[mark] ?? `\\${mark}`);
  const expression = new RegExp(`${pattern.includes('/') ? '^' : '(?:^|/)'}${source.normalize()}$`, 'is');
  return ({ name }) => expression.test(name.normalize());
}
