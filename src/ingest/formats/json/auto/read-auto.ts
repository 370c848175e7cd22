import { formatLocation, type RecordLocation } from '../../../../core/clauses/read-options.js';
import { formatJsonPath, type JsonPath, keyStep } from '../../../../core/json/json-path.js';
import { type JsonValue, valueAt } from '../../../../core/json/json-value.js';
import { type Notice, note } from '../../../../core/notice.js';
import { peek } from '../../../../core/peek.js';
import { doubtful } from '../../../../core/verdict.js';
import { isEnvelopeMember } from '../../../../core/vocabulary/envelope.js';
import { isSideList, listRole } from '../../../../core/vocabulary/lists.js';
import { excerpt } from '../../../read-error.js';
import type { ReplayBuffer } from '../replay.js';
import { type JsonContext, NOWHERE, Scan } from '../scan.js';
import { type Finding, findRecords } from './find-records.js';

/** How much of a response the first guess is made from. */
const HEAD_BYTES = 2 ** 17;
const MAX_RIVALS = 5;
const WHOLE: RecordLocation = { path: [] };
const LINES: Finding = { location: WHOLE, rivals: [], isSettled: true };

/**
 * Reads the first response of JSON_PATH AUTO. A large one is scanned by a guess from its first bytes, which is checked
 * against the outline of all of it. A wrong guess costs a second scan.
 */
export async function scanAuto(replay: ReplayBuffer, context: JsonContext): Promise<Scan> {
  const { head, complete, body } = await peek(replay.record(), HEAD_BYTES);
  // Another response may have settled it meanwhile.
  if (context.memory.location) return new Scan(context.memory.location, context).read(body);
  const survey = new Scan(NOWHERE, context);
  survey.walker.push(head);
  if (complete) survey.walker.end();
  const sample = survey.envelope;
  const guess = decide(sample, survey.isLines, context);
  if (
    (complete && !quotedPath(sample)) ||
    survey.isLines ||
    (sample?.kind === 'array' && sample.length > 3 && !guess.location?.shape)
  ) {
    replay.keepsLarge = false;
    return settle(guess, context).read(body);
  }

  const isList = guess.location && !guess.location.shape && guess.location.path.length > 0;
  const first = await new Scan(isList ? guess.location : NOWHERE, context).read(body);
  const quoted = first.isLines ? undefined : quotedPath(first.envelope);
  const inside = quoted && (await new Scan({ path: [...quoted, ...NOWHERE.path] }, context).read(replay.again()));
  const finding = decide(
    inside?.envelope ?? (first.envelope && refilled(first.envelope, sample)),
    first.isLines,
    context,
  );
  const second = settle(finding, context);
  if (formatLocation(second.location) === formatLocation(first.location)) {
    first.notices.push(...second.notices);
    return first;
  }
  return second.read(replay.again());
}

function decide(root: JsonValue | undefined, isLines: boolean, { options, name = '' }: JsonContext): Finding {
  const key = options.auto?.key;
  if (key !== undefined && root?.kind === 'object' && root.members.has(key))
    return { location: { path: [keyStep(key)] }, rivals: [], isSettled: true };
  return isLines || !root ? LINES : findRecords(root, name);
}

/** Remembers a finding for later responses, and gives a scan that follows it. */
function settle({ location = NOWHERE, rivals, isSettled }: Finding, context: JsonContext): Scan {
  const { memory } = context;
  if (isSettled) memory.location ??= location;
  const scan = new Scan(memory.location ?? location, context);
  const clause = formatLocation(scan.location);
  if (rivals.length > 0) {
    const others = rivals
      .slice(0, MAX_RIVALS)
      .map((rival) => excerpt(formatLocation(rival), 200))
      .join(' or ');
    const message = `The records were taken to be at ${clause}, but may be at ${others}. Name the one that you want.`;
    scan.notices.push(doubtful(message));
  } else if (scan.location === NOWHERE) {
    scan.notices.push(note("A response has no records. JSON_PATH '$' would read it as one row."));
  } else if (isSettled && clause !== formatLocation(WHOLE)) {
    scan.notices.push({ level: 'note', message: `Found the records at ${clause}.`, isFinding: true });
  }
  return scan;
}

/** Warnings for a response that has more than the place that AUTO chose can reach. */
export function misfitNotices({ location, envelope, search }: Scan): Notice[] {
  const { path } = location;
  const hasSiblings = (step: JsonPath[number], depth: number): boolean => {
    const list = valueAt(envelope, path.slice(0, depth));
    return step.kind === 'index' && step.index === 0 && list?.kind === 'array' && list.length > 1;
  };
  if (!path.some(hasSiblings) && !(search.deadEnds > 0 && search.reached > 0 && !location.shape)) return [];
  const message = `A response has elements that '${formatJsonPath(path)}' does not reach, which gave no rows. Name a JSON_PATH.`;
  return [doubtful(message)];
}

/** Where an envelope has nothing but a JSON document inside a string, as `{"d": "[…]"}` does. */
function quotedPath(value: JsonValue | undefined): JsonPath | undefined {
  const isQuoted = (member: JsonValue): boolean =>
    member.kind === 'string' && /^\s*(?:\[\s*[[{\]"\d]|\{\s*["}])/.test(member.text);
  const isContent = ([key, member]: [string, JsonValue]): boolean =>
    !/null|boolean/.test(member.kind) &&
    (listRole(key) === 'records' || isQuoted(member) || !(isEnvelopeMember(key, member) || isSideList(key)));
  const [content, other] = value?.kind === 'object' ? [...value.members].filter(isContent) : [];
  if (!content || other) return undefined;
  const rest = isQuoted(content[1]) ? [] : quotedPath(content[1]);
  return rest && [keyStep(content[0]), ...rest];
}

/** An envelope, with the sample's records in the place of those that it leaves out. */
function refilled(envelope: JsonValue, sample: JsonValue | undefined): JsonValue {
  if ('text' in envelope || !sample || 'text' in sample) return envelope;
  if (envelope.holdsRecords) return { ...sample, length: envelope.length || sample.length };
  if (envelope.kind === 'array') {
    const items = sample.kind === 'array' ? sample.items : [];
    return { ...envelope, items: envelope.items.map((item, index) => refilled(item, items[index])) };
  }
  const members = [...envelope.members].map(
    ([key, member]) => [key, refilled(member, valueAt(sample, [keyStep(key)]))] as const,
  );
  return { ...envelope, members: new Map(members) };
}
