import { parseDuration, parseLifetime } from '../../core/duration.js';
import type { Span } from '../../core/error.js';
import type { KeySlot, SourceSpec } from '../plan.js';
import { wrong } from '../syntax/errors.js';
import { isString } from '../syntax/lexer.js';
import { words } from '../syntax/token-list.js';
import { CLAUSES, type ClauseName, type ClauseSyntax, clauseTitle } from './clause-parser.js';
import { readIncremental } from './incremental-clause.js';
import { KEY_ROW } from './key-slots.js';
import { readRule } from './on-clause.js';
import { readChoice, readOptions } from './options.js';
import { readPagination } from './paginate-clause.js';
import { readReadOptions } from './read-clauses.js';
import { readRequest } from './request-clauses.js';
import { readColumnList, readWhen } from './table-clauses.js';
import type { ValueReader } from './values.js';

/** The last two have JSON_PATH and PAGINATE as AUTO unless given. */
type SourceForm = 'Web CTE' | 'web table' | 'FROM WEB';

export const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'] as const;
export const REPEATABLE = words('FORM_FIELD FORM_FILE ON WHEN');
const FOR_FILES = words('URL FORMAT DELIMITER JSON_PATH FLATTEN COLUMNS CACHE TIMEOUT DOCUMENTED FOR');
const CLASHES: readonly (readonly ClauseName[])[] = [
  ['STATUS', 'INCREMENTAL'],
  ['KEYS', 'FOR'],
];

/** Checks and reads a source's clauses, of which the first is its URL. */
export function readSourceSpec(
  name: string,
  clauses: readonly ClauseSyntax[],
  reader: ValueReader,
  form: SourceForm,
): SourceSpec {
  const { tokens } = reader;
  const urlAt = clauses[0]?.value.from ?? 0;
  const local = isString(tokens.at(urlAt)) && /^\s*file:/i.test(tokens.text(urlAt));
  const byName = checkCombination(clauses, local, form);
  const { METHOD, COOKIES, JSON_PATH, CACHE, TIMEOUT, PAGINATE, STATUS, INCREMENTAL, KEYS, DOCUMENTED, FOR } = byName;
  const keys = KEYS ? readColumnList(KEYS, reader) : [];
  const slots: KeySlot[] = [];
  const values = reader.withKeys(keys, slots);
  const request = readRequest(clauses, values);
  const hasBody = request.body !== undefined || request.form.length > 0;
  const each = <T>(repeated: ClauseName, read: (clause: ClauseSyntax) => T): T[] | undefined =>
    byName[repeated] && clauses.filter((clause) => clause.name === repeated).map(read);
  const rows = FOR?.query ?? (KEYS && (KEYS.query ?? { from: KEYS.value.to, to: KEYS.value.to }));
  const isAutomatic = form !== 'Web CTE';

  const spec: SourceSpec = {
    name,
    local,
    ...request,
    method: METHOD ? readMethod(METHOD, form, values) : hasBody ? 'POST' : 'GET',
    cookiesFrom: COOKIES && tokens.span(COOKIES.value),
    read: { ...readReadOptions(byName, values), ...(isAutomatic && !JSON_PATH && { auto: {} }) },
    isRead: form === 'web table' || undefined,
    ...(CACHE && readCache(CACHE, values)),
    statusColumn: STATUS && values.name(STATUS.value),
    timeoutSeconds: TIMEOUT && readTimeout(TIMEOUT, values),
    pagination: PAGINATE
      ? readPagination(PAGINATE, hasBody, values)
      : isAutomatic && !local
        ? { kind: 'auto' }
        : undefined,
    incremental: INCREMENTAL && readIncremental(INCREMENTAL, hasBody, values),
    rules: each('ON', ({ value }) => readRule(value, values)),
    keys: KEYS && { columns: keys, slots, all: KEYS.query && tokens.span(KEYS.query) },
    filters: each('WHEN', (clause) => readWhen(clause, hasBody, values)),
    documented: DOCUMENTED && readColumnList(DOCUMENTED, reader),
    forEach: rows && {
      alias: FOR ? values.name(FOR.value) : KEY_ROW,
      query: tokens.span(rows),
      edits: reader.edits(rows, 'plain'),
    },
  };
  const unused = keys.find((_, index) => slots.every(({ key }) => key !== index))?.name;
  if (KEYS && unused)
    throw wrong(`No clause uses the key ${unused}`, KEYS.span, `Put \${${unused}} where its value goes.`);
  return spec;
}

function readMethod(clause: ClauseSyntax, form: SourceForm, values: ValueReader): SourceSpec['method'] {
  const method = readChoice(clause, METHODS, values);
  readOptions(clause.pairs, 'METHOD', {}, values);
  if (form !== 'web table' || method === 'GET' || method === 'POST') return method;
  throw wrong(`A web table only reads, so it cannot be a ${method}`, clause.span, 'Write with a Web CTE.');
}

function readTimeout({ value }: ClauseSyntax, values: ValueReader): number {
  const seconds = parseDuration(values.constant(value, 'TIMEOUT'));
  if (seconds) return seconds;
  const hint = "Give seconds, or text like '90s' or '2m'.";
  throw wrong('TIMEOUT needs a duration above zero', values.tokens.span(value), hint);
}

function readCache({ value }: ClauseSyntax, values: ValueReader): Pick<SourceSpec, 'cacheSeconds' | 'isRead'> {
  const text = values.constant(value, 'CACHE');
  return /^auto$/i.test(text) ? { isRead: true } : { cacheSeconds: readLifetime(text, values.tokens.span(value)) };
}

export function readLifetime(text: string, span: Span): number {
  const seconds = parseLifetime(text);
  if (seconds !== undefined) return seconds;
  const hint = "Give seconds, text like '90s', '15m', '1h30m', '7d' or '2 hours', FOREVER, or OFF.";
  throw wrong(`'${text}' is not a lifetime`, span, hint);
}

/** Gives the clauses by name. */
function checkCombination(
  clauses: readonly ClauseSyntax[],
  local: boolean,
  form: SourceForm,
): Partial<Record<ClauseName, ClauseSyntax>> {
  const seen: Partial<Record<ClauseName, ClauseSyntax>> = {};
  for (const clause of clauses) {
    const { name, span } = clause;
    if (form !== 'web table' && (name === 'KEYS' || name === 'DOCUMENTED'))
      throw wrong(`${name} belongs in CREATE WEB TABLE`, span, 'A Web CTE takes its values from FOR EACH.');
    if (seen[name] && !REPEATABLE.has(name)) {
      const hint =
        CLAUSES[name][0] === 'pairs' ? 'Put them all in one list, with commas between.' : 'Remove one of them.';
      throw wrong(`The clause ${clauseTitle(name)} is repeated`, span, hint);
    }
    if (local && !FOR_FILES.has(name)) throw wrong(`${clauseTitle(name)} does not apply to a file: URL`, span);
    seen[name] = clause;
    const clash = CLASHES.find((pair) => pair.every((each) => seen[each]));
    if (clash) throw wrong(clash.map(clauseTitle).join(' does not go with '), span);
    if (seen.BODY && (seen.FORM_FIELD || seen.FORM_FILE))
      throw wrong('A request has either a BODY or form parts, not both', span);
  }
  return seen;
}
