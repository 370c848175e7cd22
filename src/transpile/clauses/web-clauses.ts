import { parseDuration, parseLifetime } from '../../core/duration.js';
import type { Span } from '../../core/error.js';
import type { KeySlot, NamedValue, SourceSpec } from '../plan.js';
import { wrong } from '../syntax/errors.js';
import { isString } from '../syntax/lexer.js';
import type { Range, TokenList } from '../syntax/token-list.js';
import { CLAUSES, type ClauseName, type ClauseSyntax, clauseTitle, parseClauses } from './clause-parser.js';
import { readIncremental } from './incremental-clause.js';
import { KEY_ROW } from './key-slots.js';
import { readRule } from './on-clause.js';
import { HEADER_NAME, readChoice } from './options.js';
import { readPagination } from './paginate-clause.js';
import { bodyDestination, type Destination } from './placement.js';
import { readReadOptions } from './read-clauses.js';
import { readColumnList, readWhen } from './table-clauses.js';
import type { ValueReader } from './values.js';

export const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'] as const;
const REMOTE_ONLY: readonly ClauseName[] = [
  'METHOD',
  'HEADERS',
  'PARAMS',
  'BODY',
  'FORM_FIELD',
  'FORM_FILE',
  'COOKIES',
  'PAGINATE',
  'INCREMENTAL',
  'ON',
  'STATUS',
  'KEYS',
  'WHEN',
];

const CLASHES: readonly (readonly ClauseName[])[] = [
  ['STATUS', 'INCREMENTAL'],
  ['KEYS', 'FOR'],
];
const REPEATABLE: readonly ClauseName[] = ['FORM_FIELD', 'FORM_FILE', 'ON', 'WHEN'];

/** Parses and checks the body of a Web CTE, or of a web table. */
export function readSourceSpec(name: string, body: Range, reader: ValueReader, isTable = false): SourceSpec {
  const { tokens } = reader;
  const clauses = tokens.startsQuery(body.from) ? [] : parseClauses(tokens, body);
  const find = (name: ClauseName): ClauseSyntax | undefined => clauses.find((clause) => clause.name === name);
  const url = clauses[0]?.name === 'URL' ? clauses[0].value : undefined;
  const what = isTable ? 'web table' : 'Web CTE';
  if (!url) throw wrong(`A ${what} starts with its URL`, tokens.spanAt(body.from), `For example: ${CLAUSES.URL[1]}`);
  const local = isFileUrl(tokens, url.from);
  checkCombination(clauses, local, isTable);
  const [keysClause, documented] = [find('KEYS'), find('DOCUMENTED')];
  const keys = keysClause && readColumnList(keysClause, tokens);
  const slots: KeySlot[] = [];
  const values = reader.withKeys(keys?.columns.map((key) => key.name) ?? [], slots);

  const named = (clause: ClauseSyntax | undefined, destination: Destination): NamedValue[] =>
    (clause?.pairs ?? []).map((pair) => {
      const name = values.name(pair.name);
      if (destination === 'header' && !HEADER_NAME.test(name)) {
        throw wrong(`${JSON.stringify(name)} cannot be the name of a header`, tokens.span(pair.name));
      }
      return { name, value: values.value(pair.value, destination) };
    });
  const urlValue = values.value(url, 'url');
  const headers = named(find('HEADERS'), 'header');
  const contentType = headers.find(({ name }) => name.toLowerCase() === 'content-type')?.value;
  const typeText = contentType && (contentType.kind === 'text' ? contentType.text : '');
  const bodyRange = find('BODY')?.value;
  const form = clauses.flatMap((clause): SourceSpec['form'] => {
    if (clause.name === 'FORM_FIELD') return named(clause, 'param').map((part) => ({ ...part, kind: 'field' }));
    return clause.name === 'FORM_FILE' ? named(clause, 'plain').map((part) => ({ ...part, kind: 'file' })) : [];
  });
  const [method, paginate, each] = [find('METHOD'), find('PAGINATE'), find('FOR')?.pairs[0]];
  if (method?.pairs[0]) throw wrong('METHOD takes no options', tokens.span(method.pairs[0].name));
  const [cache, timeout, cookies] = [find('CACHE')?.value, find('TIMEOUT')?.value, find('COOKIES')?.value];
  const status = find('STATUS')?.value;
  const incremental = find('INCREMENTAL');
  const rules = clauses.flatMap(({ name, value }) => (name === 'ON' && value ? readRule(value, values) : []));
  const timeoutSeconds = timeout && parseDuration(values.constant(timeout, 'TIMEOUT'));
  if (timeout && !timeoutSeconds) {
    throw wrong(
      'TIMEOUT needs a duration above zero',
      tokens.span(timeout),
      "Give seconds, or text like '90s' or '2m'.",
    );
  }

  const filters = clauses
    .filter(({ name }) => name === 'WHEN')
    .map((when) => readWhen(when, !!bodyRange || form.length > 0, values));
  const rows = each?.value ?? (keys && (keys.query ?? { from: body.to, to: body.to }));

  const spec: SourceSpec = {
    name,
    url: urlValue,
    local,
    method: method ? readChoice(method, METHODS, values) : bodyRange || form.length > 0 ? 'POST' : 'GET',
    headers,
    params: named(find('PARAMS'), 'param'),
    body: bodyRange && values.value(bodyRange, bodyDestination(typeText, writtenStrings(tokens, bodyRange))),
    form,
    cookiesFrom: cookies && tokens.span(cookies),
    read: readReadOptions(find, values),
    ...readCache(cache, values),
    statusColumn: status && values.name(status),
    timeoutSeconds,
    pagination: paginate && readPagination(paginate, bodyRange !== undefined || form.length > 0, values),
    incremental: incremental && readIncremental(incremental, bodyRange !== undefined, values),
    rules: rules.length > 0 ? rules : undefined,
    keys: keys && { columns: keys.columns, slots, all: keys.query && tokens.span(keys.query) },
    filters: filters.length > 0 ? filters : undefined,
    documented: documented && readColumnList(documented, tokens).columns,
    forEach: rows && {
      alias: each ? values.name(each.name) : KEY_ROW,
      query: tokens.span(rows),
      edits: reader.edits(rows, 'plain'),
    },
  };
  const unused = keys?.columns.find((_, index) => slots.every(({ key }) => key !== index));
  if (unused && keysClause)
    throw wrong(
      `No clause uses the key ${unused.name}`,
      keysClause.span,
      `Put \${${unused.name}} where its value goes.`,
    );
  if (!isTable) return spec;
  if (method && spec.method !== 'GET' && spec.method !== 'POST')
    throw wrong(`A web table only reads, so it cannot be a ${spec.method}`, method.span, 'Write with a Web CTE.');
  return {
    ...spec,
    isRead: true,
    read: find('JSON_PATH') ? spec.read : { ...spec.read, auto: {} },
    pagination: spec.pagination ?? (local ? undefined : { kind: 'auto' }),
  };
}

/** Whether the script itself spells out the `file:` scheme. */
export function isFileUrl(tokens: TokenList, index: number): boolean {
  return isString(tokens.at(index)) && /^\s*file:/i.test(tokens.text(index));
}

/** The strings at the top level of a value, joined. */
export function writtenStrings(tokens: TokenList, range: Range): string {
  let text = '';
  for (let index = range.from; index < range.to; index = tokens.next(index))
    if (isString(tokens.at(index))) text += tokens.text(index);
  return text;
}

export function readCache(range: Range | undefined, values: ValueReader): Pick<SourceSpec, 'cacheSeconds' | 'isRead'> {
  if (!range) return {};
  const text = values.constant(range, 'CACHE');
  return /^auto$/i.test(text) ? { isRead: true } : { cacheSeconds: readLifetime(text, values.tokens.span(range)) };
}

export function readLifetime(text: string, span: Span): number {
  const seconds = parseLifetime(text);
  if (seconds !== undefined) return seconds;
  const hint = "Give seconds, text like '90s', '15m', '1h30m', '7d' or '2 hours', FOREVER, or OFF.";
  throw wrong(`'${text}' is not a lifetime`, span, hint);
}

function checkCombination(clauses: readonly ClauseSyntax[], local: boolean, isTable: boolean): void {
  const seen = new Set<ClauseName>();
  for (const { name, span } of clauses) {
    if (!isTable && (name === 'KEYS' || name === 'DOCUMENTED'))
      throw wrong(`${name} belongs in CREATE WEB TABLE`, span, 'A Web CTE takes its values from FOR EACH.');
    if (seen.has(name) && !REPEATABLE.includes(name)) {
      const hint =
        CLAUSES[name][0] === 'pairs' ? 'Put them all in one list, with commas between.' : 'Remove one of them.';
      throw wrong(`The clause ${clauseTitle(name)} is repeated`, span, hint);
    }
    if (local && REMOTE_ONLY.includes(name)) throw wrong(`${clauseTitle(name)} does not apply to a file: URL`, span);
    seen.add(name);
    const clash = CLASHES.find((pair) => pair.every((each) => seen.has(each)));
    if (clash) throw wrong(`${clash.map(clauseTitle).join(' does not go with ')}`, span);
    if (seen.has('BODY') && (seen.has('FORM_FIELD') || seen.has('FORM_FILE'))) {
      throw wrong('A request has either a BODY or form parts, not both', span);
    }
  }
}
