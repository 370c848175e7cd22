// The fetch layer judges what a response says of itself. A local file has no such judge, and may be a saved response.
import { keyOf, keyStep } from '../../../core/json/json-path.js';
import { type JsonValue, valueAt } from '../../../core/json/json-value.js';
import type { Notice } from '../../../core/notice.js';
import type { PageSummary } from '../../../core/page-summary.js';
import { doubtful } from '../../../core/verdict.js';
import { excerpt, readError } from '../../read-error.js';

type Summary = Pick<PageSummary, 'recordsPath' | 'pathError' | 'found' | 'envelope'>;

const GRAPHQL_KEYS = ['data', 'errors', 'extensions'];

/** Throws if a document has errors and no data, or lacks its JSON_PATH. Warns if it has errors beside its data. */
export function checkDocument(document: Summary, rows: number): Notice[] {
  const { recordsPath, pathError, found } = document;
  const envelope = document.envelope();
  const members = envelope?.kind === 'object' ? envelope.members : new Map<string, JsonValue>();
  const errors = keyOf(recordsPath[0]) === 'errors' ? undefined : members.get('errors');
  const [first, second] = errors?.kind === 'array' ? errors.items : [];
  if (first?.kind !== 'string' && first?.kind !== 'object') {
    const excuse = wordsIn(members.get('error')) ?? wordsIn(members.get('message'));
    if (pathError && excuse) throw pathError.with({ message: `${pathError.message}. The response says: ${excuse}` });
    if (pathError) throw pathError;
    return [];
  }
  const account = `${wordsIn(first) ?? 'they give no message'}${second ? ' (and more)' : ''}`;
  const hasData = (members.get('data')?.kind ?? 'null') !== 'null';
  const isWhole = recordsPath.length === 0;
  if (isWhole && !hasData && [...members.keys()].some((key) => !GRAPHQL_KEYS.includes(key))) return [];
  if (isWhole ? !hasData : rows === 0 && found !== 'list')
    throw readError(`The response has errors and no data: ${account}`, "JSON_PATH 'errors' reads the errors as rows.");
  return [doubtful(`The response has errors, so its data may be incomplete: ${account}`)];
}

function wordsIn(error: JsonValue | undefined): string | undefined {
  const words = valueAt(error, [keyStep('message')]) ?? error;
  return words?.kind === 'string' ? excerpt(words.text, 300) : undefined;
}
