// From keys and filters to scans. Keys, and a filter's several values, become the rows of a FOR EACH.

import { counted } from '../../core/quantity.js';
import { remembered } from '../../core/remembered.js';
import { quoteString } from '../../duckdb/quote.js';
import { formatTarget, laterRequest, withValue } from '../../fetch/paging/target.js';
import type { HttpRequest } from '../../fetch/request.js';
import { fillSlots, KEY_ROW, placeKey, slotsIn } from '../../transpile/clauses/key-slots.js';
import { percentEncode } from '../../transpile/clauses/placement.js';
import type { SourceSpec } from '../../transpile/plan.js';
import type { Services } from '../services.js';
import { type Scan, WHOLE } from '../tables/scan.js';
import { storeRows } from '../tables/store-rows.js';
import type { Table } from '../tables/table.js';
import type { KeySet } from './analysis/keys.js';
import type { Filter, SentValue } from './spelling.js';

/** What to ask of a source. */
export interface Wanted {
  readonly keys?: KeySet['rows'];
  /** The query gave every key, and no IN had a part. */
  readonly hasOwnKeys?: boolean;
  readonly filters: readonly Filter[];
  readonly limit?: number;
}

/** One request. */
interface Row {
  readonly keys: readonly (string | null)[];
  readonly slots: readonly string[];
  /** An index into the values of the filter that has several. */
  readonly value: number;
}

const SHOWN_VALUES = 5;

/** The filter that takes a request for each of its values. */
export function fannedFilter({ filters }: Wanted): Filter | undefined {
  return filters.find(({ when, values }) => values.length > 1 || !when.target);
}

/** One scan, unless a key stands in a setting such as JSON_PATH. Each value of that is then a source of its own. */
export async function scansFor(spec: SourceSpec, wanted: Wanted, services: Services): Promise<Scan[]> {
  const { keys, filters, limit } = wanted;
  const fanned = fannedFilter(wanted);
  const notes = describe(spec, wanted);
  const narrow = (request: HttpRequest, row?: Row): HttpRequest =>
    filters.reduce((sent, filter) => send(sent, filter, filter === fanned ? (row?.value ?? 0) : 0, row), request);
  if (notes.length === 0) return [WHOLE];
  if (!keys && !fanned)
    return [{ limit, notes, narrow: filters.length > 0 ? (request) => narrow(request) : undefined }];

  const rows = (keys ?? [[]]).flatMap((values) => {
    const slots = placeKeys(values, spec, services);
    return slots ? (fanned?.values ?? [0]).map((_, value): Row => ({ keys: values, slots, value })) : [];
  });
  // A lookup's response is one record, however the table's list is paged or wrapped.
  const record = { pagination: undefined, read: { ...spec.read, path: undefined, shape: undefined, auto: {} } };
  const single = fanned && !fanned.when.target && record;
  const each = { ...spec, ...single, forEach: spec.forEach ?? { alias: KEY_ROW, query: spec.url.span, edits: [] } };
  const { read, pagination, incremental, rules } = each;
  const settings = JSON.stringify({ read, pagination, incremental, rules });
  const groups = new Map<string, Row[]>(rows.length === 0 ? [[settings, []]] : []);
  const hasSlots = slotsIn(settings).length > 0;
  for (const row of rows) {
    const filled = hasSlots ? fillSlots(settings, (slot) => JSON.stringify(row.slots[slot]).slice(1, -1)) : settings;
    remembered(groups, filled, () => []).push(row);
  }
  const scans = [...groups].map(
    async ([filled, own]): Promise<Scan> => ({
      spec: hasSlots ? { ...each, ...JSON.parse(filled) } : each,
      rows: await storeKeyRows(own, spec, services),
      limit,
      notes,
      narrow: filters.length > 0 ? (request, row) => narrow(request, own[row]) : undefined,
      mayBeMissing: wanted.hasOwnKeys || fanned !== undefined,
    }),
  );
  return Promise.all(scans);
}

function send(request: HttpRequest, { when, values }: Filter, index: number, row?: Row): HttpRequest {
  const { target, template } = when;
  const value = values[index] as SentValue;
  const url =
    when.url && fillSlots(when.url, (slot) => row?.slots[slot] ?? '').replaceAll('{}', percentEncode(value.text));
  const moved = laterRequest(request, { url, target: { kind: 'param', name: '' } });
  return target ? withValue(moved, { target, template }, value) : { ...moved, method: 'GET', body: undefined };
}

/** Undefined if a key cannot be sent. No record can have such a key, so there are no rows to ask for. */
function placeKeys(values: Row['keys'], { keys, name }: SourceSpec, { reporter }: Services): string[] | undefined {
  const slots: string[] = [];
  for (const { key, placement } of keys?.slots ?? []) {
    const [column, text] = [keys?.columns[key], values[key] ?? ''];
    const placed = column && placeKey(text, column, placement);
    if (placed === undefined) {
      const message = `${column?.name} = ${quoteString(text.slice(0, 80))} gives no rows, since no request can hold it as one value`;
      reporter.notifier(name)({ level: 'note', message });
      return undefined;
    }
    slots.push(placed);
  }
  return slots;
}

/** A table with each key's text as `kN`, each slot's as `sN`, and the index of the filter's value as `v`. */
async function storeKeyRows(rows: readonly Row[], { keys }: SourceSpec, services: Services): Promise<Table> {
  const named = (letter: string, all: readonly unknown[] = []): string[] => all.map((_, at) => letter + at);
  const columns = [...named('k', keys?.columns), ...named('s', keys?.slots), 'v'];
  const cells = rows.map((row) => [...row.keys, ...row.slots, String(row.value)]);
  const listOf = (at: number): string =>
    `from_json(${quoteString(JSON.stringify(cells.map((row) => row[at])))}, '["VARCHAR"]')`;
  const query = `SELECT ${columns.map((name, at) => `unnest(${listOf(at)}) AS ${name}`).join(', ')}`;
  const layout = { shape: { columns, untypedColumns: [], restore: {} }, stored: '*', hasFloats: false };
  return storeRows(await services.queryDatabase(), query, layout, services);
}

function describe({ keys: declared }: SourceSpec, { keys, hasOwnKeys, filters, limit }: Wanted): string[] {
  const some = (texts: readonly string[]): string =>
    `${texts.slice(0, SHOWN_VALUES).join(', ')}${texts.length > SHOWN_VALUES ? ', …' : ''}`;
  const names = declared?.columns.map(({ name }) => name).join(' and ');
  const sent = filters.map(({ when, values }) => {
    const texts = some(values.map(({ text }) => text));
    return `Sends ${when.column.join('.')} ${when.operator} ${texts} ${when.target ? `as ${formatTarget(when.target)}` : 'as a lookup'}`;
  });
  return [
    ...(keys ? [`${counted(keys.length, 'value')} of ${names}, from ${hasOwnKeys ? 'the query' : 'KEYS … IN'}`] : []),
    ...sent,
    ...(limit === undefined ? [] : [`Stops once it has ${counted(limit, 'row')}`]),
  ];
}
