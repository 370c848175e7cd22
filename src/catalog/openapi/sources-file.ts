// A file of sources ends with a list of the paths that have been imported. It is how a second import tells a table that
// the user deleted or renamed from one that is new.
import { statementSpans } from '../../transpile/syntax/lexer.js';
import type { TableInfo } from '../table-info.js';

export interface Imported {
  readonly shape: string;
  readonly name: string;
}

const HEADING =
  '-- sqlx add has imported these paths, and leaves their tables alone. Delete a line and its table to get it anew.';
/** No description can pass for such a line, since none has two spaces in a row. */
const ENTRY = /^-- {3}GET (\S+) {2}(.+?)\r?$\n?/gm;
const CANDIDATE = /^([ \t]*)-- ?(WHEN .*\? +SEND *\(.*\))(?=[ \t]*(?:--.*)?$)/gim;

export function importedPaths(text: string): Imported[] {
  return Array.from(text.matchAll(ENTRY), ([, shape = '', name = '']) => ({ shape, name }));
}

/** A file's text with more declarations at its end, and with `imported` added to its list. */
export function extendFile(text: string, declarations: readonly string[], imported: readonly Imported[] = []): string {
  if (declarations.length === 0) return text;
  const entries = new Map([...importedPaths(text), ...imported].map(({ shape, name }) => [shape, name]));
  const list = [HEADING, ...Array.from(entries, ([shape, name]) => `--   GET ${shape}  ${name}`), '\n'].join('\n');
  const kept = terminated(text.replace(ENTRY, '').replace(HEADING, '').trimEnd());
  const added = [...declarations, ...(entries.size > 0 ? [list] : [])].join('\n');
  const tail = `${kept && '\n\n'}${added}`;
  return kept + (text.includes('\r\n') ? tail.replaceAll('\n', '\r\n') : tail);
}

/** A file's last statement may lack its semicolon. */
function terminated(text: string): string {
  return statementSpans(text).at(-1)?.end === text.length ? `${text}\n;` : text;
}

/** A file's text, with the WHENs turned on that stand in comments within `tables` and that `isChosen`. */
export function withCandidates(
  text: string,
  tables: readonly TableInfo[],
  isChosen: (table: string, written: string) => boolean = () => true,
): string {
  return text.replace(CANDIDATE, (line, indent: string, clause: string, at: number) => {
    const table = tables.find(({ span }) => span && span.start < at && at < span.end);
    return table && isChosen(table.name, clause.replace(/\s+/g, ' ')) ? indent + clause : line;
  });
}
