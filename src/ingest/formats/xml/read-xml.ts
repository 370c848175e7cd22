import { formatLocation } from '../../../core/clauses/read-options.js';
import type { SqlxError } from '../../../core/error.js';
import { formatJsonPath, type JsonPath } from '../../../core/json/json-path.js';
import type { JsonValue } from '../../../core/json/json-value.js';
import { type Notice, note } from '../../../core/notice.js';
import type { ProbedValue } from '../../../core/page-summary.js';
import { formatCount } from '../../../core/quantity.js';
import { nearest } from '../../../core/suggestion.js';
import { doubtful } from '../../../core/verdict.js';
import type { UnpackBudget } from '../../bytes/unpack-budget.js';
import { excerpt, listed, readError } from '../../read-error.js';
import { JsonMemory } from '../json/json-memory.js';
import { type JsonRecords, readJson } from '../json/read-json.js';
import { type JsonContext, NOWHERE } from '../json/scan.js';
import {
  findFailure,
  findRows,
  inheritedAttributes,
  isSide,
  isStandardPath,
  listsIn,
  siblingsOf,
} from './find-rows.js';
import { type FittedPath, fitPath } from './fit-path.js';
import { type Leniency, parseXml } from './parse-xml.js';
import { XmlDocument } from './xml-document.js';
import { TEXT_KEY, type XmlNode } from './xml-node.js';

interface XmlContext extends JsonContext {
  readonly budget: UnpackBudget;
}

/** Where the rows are, and what is to be said of that. */
interface RowChoice extends FittedPath {
  /** The clause that names the place, if it was found and not given. */
  readonly clause?: string;
  /** There are no rows, and nothing is wrong. */
  readonly isEmpty?: boolean;
  readonly failure?: SqlxError;
  readonly notices: readonly Notice[];
}

const LENIENCIES: Readonly<Record<Leniency, string>> = {
  ampersand: 'An & that starts no entity was read as text',
  control: 'A reference to a control character, which XML 1.0 forbids, was read all the same',
};

/** Reads XML as the JSON that it stands for, so that paths and paging work on it as they do on JSON. */
export async function readXml(text: AsyncIterable<Buffer>, context: XmlContext): Promise<JsonRecords> {
  const { options, spool, lenient, probes } = context;
  const document = new XmlDocument(spool, context.budget, options.nullstr);
  const leniencies = await parseXml(text, document);
  const choice = chooseRows(document.root, context);
  if (choice.failure && !lenient) throw choice.failure;
  const watched = new Map(probes.map((probe) => [probe, watchedPaths(document.root, probe)]));
  listLinks(choice.node, probes);
  const inherited =
    choice.clause && choice.missing === undefined && choice.node.children.size > 0
      ? inheritedAttributes(choice.node)
      : new Map();
  const { summary, rows, stored, notices } = await readJson(document.json(choice.node, inherited), {
    probes: [...watched.values()].flat(),
    spool,
    options: { format: 'json', path: choice.path, shape: options.shape },
    memory: new JsonMemory(),
    lenient: true,
  });
  const pathError = choice.isEmpty
    ? undefined
    : (choice.failure ?? withRootHint(summary.pathError, choice, document.root));
  if (pathError && !lenient) throw pathError;
  const probe = (path: JsonPath): ProbedValue | undefined => watched.get(path)?.map(summary.probe).find(Boolean);
  const envelope = (): JsonValue | undefined => withPlainValues(summary.envelope());
  return {
    // A path that is given reads the rows alone, so it could not stand for this reading.
    layout: {
      kind: 'xml',
      element: choice.node.local,
      clause: rows > 0 && inherited.size === 0 ? choice.clause : undefined,
    },
    rows,
    stored,
    notices: [...choice.notices, ...readingNotes(leniencies, inherited), ...notices],
    summary: { ...summary, ...(choice.isEmpty && { found: 'list', items: 0 }), pathError, probe, envelope },
  };
}

function readingNotes(leniencies: ReadonlyMap<Leniency, number>, inherited: ReadonlyMap<XmlNode, string>): Notice[] {
  const messages = [...leniencies].map(([kind, line]) => `${LENIENCIES[kind]}, first near line ${formatCount(line)}.`);
  if (inherited.size > 0)
    messages.push(
      `Each row has the attributes of the elements around it, unless a JSON_PATH is given: ${listed([...inherited.values()])}.`,
    );
  return messages.map(note);
}

/** A path to an element that has attributes means its text, if it has any. */
function watchedPaths(root: XmlNode, probe: JsonPath): JsonPath[] {
  const { path, node, missing } = fitPath(root, probe, false);
  const hasText = missing === undefined && node.children.size > 0 && node.elements.length === 0;
  return hasText ? [[...path, { kind: 'key', key: TEXT_KEY }]] : [path];
}

/** Paging looks for a list of links beside the records, which a lone `<link rel="next">` would not be. */
function listLinks({ parent }: XmlNode, probes: readonly JsonPath[]): void {
  const isEntered = ({ key }: XmlNode): boolean =>
    probes.some((path) =>
      path.some((step, at) => step.kind === 'key' && step.key === key && path[at + 1]?.kind === 'key'),
    );
  for (let node = parent; node; node = node.parent) {
    for (const link of node.elements)
      link.isIndexed ||= link.children.has('@rel') && link.elements.length === 0 && !isEntered(link);
  }
}

/** An envelope in which `<total type="integer">5</total>` is just 5, as it is to a path. */
function withPlainValues(value: JsonValue | undefined, name = ''): JsonValue | undefined {
  if (value?.kind !== 'object') return value;
  const members = [...value.members].map(([key, member]) => [key, withPlainValues(member, key) ?? member] as const);
  const isValue = members.every(([, member]) => 'text' in member);
  // OAI-PMH ends with a resumptionToken that has attributes and no text.
  const text = value.members.get(TEXT_KEY) ?? (/token$/i.test(name) && { kind: 'null', text: 'null' });
  return (isValue && text) || { ...value, members: new Map(members) };
}

function chooseRows(root: XmlNode, { options, memory, firstPage }: XmlContext): RowChoice {
  if (options.path) {
    const fitted = fitPath(root, options.path, true);
    const failure = fitted.missing === undefined ? undefined : failureOf(root);
    const isEmpty = !failure && lacksOnlyRows(fitted);
    return { ...fitted, isEmpty, failure, notices: firstPage ? [] : givenPathNotices(fitted, isEmpty) };
  }
  const remembered = memory.location && fitPath(root, memory.location.path, true);
  const failure = remembered && remembered.missing === undefined ? undefined : failureOf(root);
  if (failure) return { path: NOWHERE.path, node: root, failure, notices: [] };
  const { keys, isList } = findRows(root);
  const path = memory.location?.path ?? keys?.map((key) => ({ kind: 'key', key }) as const);
  if (!path) {
    const message = `A response has no records. JSON_PATH '${excerpt(root.elements[0]?.key ?? '$')}' would read it as one row.`;
    return { path: NOWHERE.path, node: root, isEmpty: true, notices: [note(message)] };
  }
  const fitted = remembered ?? fitPath(root, path, isList);
  if (isList && fitted.missing === undefined) memory.location ??= { path };
  const clause = formatLocation({ path });
  const isEmpty = lacksOnlyRows(fitted);
  return { ...fitted, clause, isEmpty, notices: isEmpty ? [] : foundPathNotices(root, fitted.node, clause) };
}

/** XML has no way to write an empty list but to leave its elements out. A misspelt path must still be an error. */
function lacksOnlyRows({ node, missing }: FittedPath): boolean {
  if (missing === undefined || !node.parent || node.texts > 0) return false;
  if (isStandardPath([...node.keys, missing])) return true;
  const others = node.elements.filter((each) => !isSide(each));
  const alike = others
    .map(({ key }) => key)
    .filter(({ length }) => length > 2 && Math.abs(length - missing.length) <= 1);
  return !nearest(missing, alike) && !others.some((each) => each.isStructured || each.repeats);
}

function failureOf(root: XmlNode): SqlxError | undefined {
  const failure = findFailure(root);
  if (!failure) return undefined;
  const words = (node: XmlNode): string[] => [node.sample, ...node.fields.flatMap(words)].filter(Boolean);
  return readError(
    `The XML response reports an error: ${excerpt(words(failure).join(': ') || failure.local, 300)}`,
    `JSON_PATH '${excerpt(failure.keys.join('.'))}' reads it as a row.`,
  );
}

function withRootHint(error: SqlxError | undefined, { node, path }: FittedPath, root: XmlNode): SqlxError | undefined {
  if (!error || node !== root) return error;
  const [first] = path;
  const top = root.elements[0];
  const isChild = first?.kind === 'key' && top?.fields.some(({ key }) => key === first.key);
  const meant = isChild ? formatJsonPath([{ kind: 'key', key: top?.key ?? '' }, ...path]) : top?.key;
  return error.with({ hint: `In XML a path starts with the root element, as in '${excerpt(meant ?? '')}'.` });
}

function givenPathNotices({ node, missing, path }: FittedPath, isEmpty: boolean): Notice[] {
  if (isEmpty && node.elements.length > 0) {
    const names = listed(node.elements.map(({ key }) => key));
    const message = `A response has no <${excerpt(missing ?? '')}>, so it gave no rows. Its <${excerpt(node.key)}> has ${names}.`;
    return [note(message)];
  }
  const [only, other] = node.elements;
  if (missing !== undefined || node.count > 1 || other || !only?.repeats) return [];
  const inner = excerpt(formatLocation({ path: [...path, { kind: 'key', key: only.key }] }), 200);
  return [note(`The path names one element, so there is one row. ${inner} gives a row for each in it.`)];
}

/** Names the other lists, since their elements are in no row. */
function foundPathNotices(root: XmlNode, rows: XmlNode, clause: string): Notice[] {
  const prefix = `${rows.keys.join('/')}/`;
  const others = listsIn(root).filter((list) => !isSide(list) && !`${list.keys.join('/')}/`.startsWith(prefix));
  const rivals = others.filter((list) => list.repeats && list.isStructured);
  const shown = excerpt(clause, 200);
  const finding = (more: string): Notice[] => [
    { level: 'note', message: `Found the records at ${shown}.${more}`, isFinding: true },
  ];
  const { all, alike } = siblingsOf(rows);
  const mayBeOthers = `The records were taken to be at ${shown}, but may be at ${pathsOf(rivals)}. Name the one that you want.`;
  const hasTwins = `The records at ${shown} were read, but not those like them at ${pathsOf(alike)}. Name the ones that you want.`;
  const hasRival = !isStandardPath(rows.keys) && rivals.some(({ weight }) => weight * 4 >= rows.weight);
  if (hasRival || alike.length > 0) return [doubtful(hasRival ? mayBeOthers : hasTwins)];
  // Rows that are only text have no room for the attributes around them.
  const owners =
    rows.children.size > 0 ? [] : [...inheritedAttributes(rows).keys()].flatMap(({ parent }) => parent ?? []);
  const unread = [...new Set([...rivals, ...all, ...owners])];
  if (unread.length > 0) return finding(` There is also data at ${pathsOf(unread)}.`);
  return rows.parent === root ? [] : finding('');
}

function pathsOf(nodes: readonly XmlNode[]): string {
  const paths = nodes.map(({ keys }) => `'${formatJsonPath(keys.map((key) => ({ kind: 'key', key })))}'`);
  return listed(paths, 5);
}
