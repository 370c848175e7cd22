import { distinctNotices, type Notice } from '../../core/notice.js';
import { counted, formatCount } from '../../core/quantity.js';
import { broken, verdictOf } from '../../core/verdict.js';
import { standInError } from '../../fetch/paging/check-page.js';
import type { SourceSpec } from '../../transpile/plan.js';
import type { Services } from '../services.js';
import { shownUrl } from './request/request-identity.js';
import type { OpenSource, RequestResult, SourceRequest } from './types.js';

type Responses = ReadonlyMap<string, RequestResult>;

const MAX_NOTICES = 5;
/** This many requests may all get 404 by chance. */
const FEW_REQUESTS = 2;

/** What the responses of a FOR EACH say, taken together. */
export function responseNotices(
  { spec, scan }: OpenSource,
  requests: readonly SourceRequest[],
  responses: Responses,
): Notice[] {
  const marked = (mark: 'missing' | 'isSkipped') => requests.filter(({ key }) => responses.get(key)?.details[mark]);
  const count = ([first, ...more]: readonly SourceRequest[], what: string): Notice[] => {
    if (!first) return [];
    const which = `${shownUrl(spec, first.outline)}${more.length > 0 ? ' and others' : ''}`;
    const message = `${formatCount(more.length + 1)} of ${counted(requests.length, 'request')} ${what}: ${which}`;
    return [{ level: 'note', message }];
  };
  const missing = scan.mayBeMissing ? [] : marked('missing');
  const isWrongUrl = missing.length > FEW_REQUESTS && missing.length === requests.length;
  const fix = 'Check the URL. If none of them need exist, add ON STATUS 404 SKIP';
  return [
    ...fewOf(requests.flatMap(({ key }) => responses.get(key)?.notices ?? [])),
    ...count(missing, 'got 404 Not Found, and so no records').map((note) =>
      isWrongUrl ? broken(`${note.message}. ${fix}`) : note,
    ),
    ...count(marked('isSkipped'), 'skipped, as ON … SKIP says'),
  ];
}

/** The first few distinct notices. Those that decide the verdict come first, so that cutting the list cannot change it. */
export function fewOf(notices: readonly Notice[]): Notice[] {
  const distinct = distinctNotices([...verdictOf(notices).reasons, ...notices]);
  const [shown, others] = [distinct.slice(0, MAX_NOTICES), distinct.slice(MAX_NOTICES)];
  if (others.length === 0) return shown;
  const level = others.some((notice) => notice.level === 'warning') ? 'warning' : 'note';
  return [...shown, { level, message: `Other requests brought ${others.length} more like these.`, affectsRows: false }];
}

/** Words in the records' place are known for an error only beside a response that has records, by when they are stored. */
export async function checkStandIns(
  spec: SourceSpec,
  requests: readonly SourceRequest[],
  responses: Responses,
  { cache }: Services,
): Promise<void> {
  const wordsOf = ({ key }: SourceRequest): string | undefined => responses.get(key)?.details.standIn;
  const odd = requests.filter(wordsOf);
  const [first] = odd;
  if (!first || ![...responses.values()].some(({ details }) => details.hasList)) return;
  await cache.inventory.remove(odd.map(({ key }) => key)).catch(() => undefined);
  throw standInError(`${wordsOf(first)} (for ${shownUrl(spec, first.outline)})`);
}
