import { askedPeriod } from '../../cache/lifetime/asked-period.js';
import { SqlxError } from '../../core/error.js';
import { type Notice, note } from '../../core/notice.js';
import { counted, formatCount } from '../../core/quantity.js';
import { isCredentialHeader } from '../../core/secrets.js';
import type { SourceSpec } from '../../transpile/plan.js';
import { shownUrl } from '../source/request/request-identity.js';
import type { OpenSource, SourceRequest } from '../source/types.js';
import type { JournalEntry } from './journal.js';
import type { Write } from './send-write.js';

const ROW_CHARACTERS = 120;

/** Names a write in one line. `row` is the JSON of its FOR EACH row. */
export function labelOf(spec: SourceSpec, request: SourceRequest, row: string | undefined): string {
  const target = `${spec.method} ${shownUrl(spec, request.outline)}`;
  if (row === undefined) return target;
  const shown = row.length > ROW_CHARACTERS ? `${row.slice(0, ROW_CHARACTERS)}…` : row;
  return `row ${formatCount(request.row + 1)}, ${shown}: ${target}`;
}

/** A whole request, as `--dry-run` prints it. It still needs masking. */
export function describeWrite({ outline: { method, url, headers, body } }: SourceRequest): string {
  const parts = body?.kind === 'form' ? body.parts : [];
  return [
    `${method} ${url}`,
    ...headers.map(([name, value]) => `${name}: ${isCredentialHeader(name) ? '***' : value}`),
    ...(body?.kind === 'text' ? [body.text] : []),
    ...parts.map((part) => `${part.name}=${part.kind === 'file' ? `@${part.path}` : part.value}`),
  ].join('\n');
}

/** What to say before a source's writes go out. */
export function writeNotices({ spec }: OpenSource, writes: readonly Write[]): Notice[] {
  const notices: Notice[] = [];
  const earlier = writes.filter(({ entry }) => entry.state !== 'unsent').length;
  if (earlier > 0) {
    const message = `An earlier run, which did not succeed, already sent ${formatCount(earlier)} of ${counted(writes.length, 'write')}. This one sends only the rest; --restart sends all.`;
    notices.push({ level: 'warning', message });
  }
  const isDated = spec.method === 'POST' && writes[0] && askedPeriod(writes[0].request.facts);
  if (spec.cacheSeconds || spec.isRead)
    notices.push({ level: 'warning', message: `CACHE has no effect, since a ${spec.method} is a write.` });
  else if (isDated && spec.cacheSeconds === undefined)
    notices.push(note('This POST is taken for a write, and never cached. If it only reads, add CACHE AUTO.'));
  return notices;
}

/** How far one source's writes got. */
export function progressOf(source: string, writes: readonly Write[]): string {
  const count = (...states: JournalEntry['state'][]): number =>
    writes.filter(({ entry }) => states.includes(entry.state)).length;
  const failed = writes.filter(({ entry, isTried }) => isTried && entry.state === 'unsent').length;
  const others = { 'in doubt': count('unsure', 'unread'), failed, 'not sent': count('unsent') - failed };
  const counts = Object.entries(others).map(([words, number]) =>
    number > 0 ? `, ${formatCount(number)} ${words}` : '',
  );
  return `Of ${counted(writes.length, 'write')} for ${source}: ${formatCount(count('done', 'assumed', 'skipped'))} done${counts.join('')}.`;
}

/** `changed` are those that an earlier run sent for the same row with another request, or the other way round. */
export function doubtsError(unsure: readonly JournalEntry[], changed: readonly JournalEntry[]): SqlxError {
  const lines = [
    `${counted(unsure.length + changed.length, 'write is', 'writes are')} in doubt after an earlier run, so nothing more is sent:`,
    ...unsure.map(({ label }) => `${label} (it may have been applied)`),
    ...changed.map(({ label }) => `${label} (it was sent, but its request or its row is now different)`),
  ];
  return new SqlxError('FETCH', lines.join('\n'), {
    hint: 'See what the API has. Then --unsure resend sends these again, and --unsure skip takes them as done. --restart sends everything.',
  });
}
