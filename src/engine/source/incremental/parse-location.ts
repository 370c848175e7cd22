import type { RecordLocation } from '../../../core/clauses/read-options.js';
import { parseJsonPath } from '../../../core/json/json-path.js';

/** The inverse of `formatLocation`, for the clause that is stored with a table. */
export function parseLocation(clause: string): RecordLocation {
  const [path = '', value = ''] = [...clause.matchAll(/'((?:[^']|'')*)'/g)].map(([, text = '']) =>
    text.replaceAll("''", "'").replaceAll('$${', () => '${'),
  );
  const option = /^JSON_PATH '(?:[^']|'')*' \((\w+)/.exec(clause)?.[1];
  const location = { path: parseJsonPath(path) };
  if (option === 'names') return { ...location, shape: { kind: option, path: parseJsonPath(value) } };
  if (option === 'key') return { ...location, shape: { kind: 'keyed', column: value } };
  return option === 'header' || option === 'parallel' ? { ...location, shape: { kind: option } } : location;
}
