import { HEADER_NAME } from '../../core/names.js';
import { remembered } from '../../core/remembered.js';
import { percentEncode } from '../../transpile/clauses/placement.js';
import { candidateFilters, type Filter } from './filters.js';
import { keyName, keysOf, ownerOf } from './names.js';
import { type Operation, PATH_PARAMETER, type Parameter } from './operations.js';
import { fixedValue, isCredential, narrowingDefaults, pagingParameter } from './parameters.js';
import type { Column } from './schemas.js';
import { isPlain, lettersOf, pathText, snakeCase } from './text.js';

interface Key {
  readonly name: string;
  readonly type: string;
}

interface Parent {
  readonly table: Table;
  readonly columns: readonly Key[];
}

/** All that a declaration says. A URL or a value holds `${name}` only where it takes a key. */
export interface Table {
  readonly name: string;
  readonly description: string;
  /** Those that may hide rows, as `name = value`: its own, and those of the lists that give its keys. */
  readonly defaults: readonly string[];
  readonly url: string;
  readonly keys: readonly Key[];
  /** The columns of another table that give all the keys, in order. */
  readonly parent?: Parent;
  readonly params: readonly (readonly [name: string, value: string])[];
  readonly headers: readonly (readonly [name: string, value: string])[];
  readonly recordsPath?: string;
  readonly pagingParameter?: string;
  readonly filters: readonly Filter[];
  readonly columns: readonly Column[];
}

/** An operation with its base URL. It has no name if the user has deleted its table. */
export interface Endpoint {
  readonly operation: Operation;
  readonly baseUrl: string;
  readonly name?: string;
}

const KEY_TYPE = /^(?:BIGINT|DOUBLE|BOOLEAN|DATE)$/;
/** OpenAPI 3 says to ignore the first three as parameters, and the connection sets the others. */
const OWN_HEADER = /^(?:accept|content-type|authorization|host|content-length|user-agent)$/i;

/** A path without its parameters' names, which is the same in each version of a document. */
export function shapeOf(path: string): string {
  return pathText(path.replace(PATH_PARAMETER, '?')).replace(/(?<=.)\/$/, '');
}

/** Makes a table of each endpoint, and links each to its parent and to its lookup. */
export class Tables {
  readonly #endpoints: ReadonlyMap<string, Endpoint>;
  readonly #made = new Map<Endpoint, Table>();

  constructor(endpoints: readonly Endpoint[]) {
    this.#endpoints = new Map(endpoints.map((endpoint) => [shapeOf(endpoint.operation.path), endpoint]));
  }

  of(endpoint: Endpoint): Table {
    return remembered(this.#made, endpoint, () => this.#make(endpoint));
  }

  #make({ operation, baseUrl, name = '' }: Endpoint): Table {
    const { path, parameters, records } = operation;
    const parent = this.#parentOf(path);
    const keys: Key[] = [];
    const addKey = (parameter: string, owner: string, type = ''): string => {
      const key = keyName(parameter, owner, [...records.columns, ...keys]);
      const exact = type === 'DOUBLE' && /id$|number$/.test(key) ? 'BIGINT' : type;
      keys.push({ name: key, type: KEY_TYPE.test(exact) ? exact : 'VARCHAR' });
      return `\${${key}}`;
    };
    const inPath = keysOf(path).map((key, index) => {
      const declared = parameters.find((each) => each.place === 'path' && each.name === key)?.type;
      return addKey(key, ownerOf(path, key), parent?.columns[index]?.type ?? declared);
    });
    const valuesIn = (place: string): [string, string][] =>
      parameters
        .filter((parameter) => parameter.place === place && isSent(parameter))
        .flatMap((parameter) => {
          const fixed = fixedValue(parameter, operation);
          if (fixed !== undefined && isPlain(fixed)) return [[parameter.name, fixed]];
          const isKey = parameter.isRequired && parameter.role !== 'cursor';
          return isKey ? [[parameter.name, addKey(parameter.name, '', parameter.type)]] : [];
        });
    const [params, headers] = [valuesIn('query'), valuesIn('header')];
    const url = baseUrl + fillPath(path, inPath);
    // A name that cannot stand in PARAMS goes into the URL, encoded.
    const encoded = params
      .filter(([key]) => !isPlain(key))
      .map(([key, value]) => `${percentEncode(key)}=${value.startsWith('${') ? value : percentEncode(value)}`);
    const defaults = narrowingDefaults(operation);
    const lookup = this.#lookupOf(operation, inPath, defaults.length === 0 && keys.length === inPath.length);
    const keySource = parent?.columns.length === keys.length ? parent : undefined;
    const inherited = keySource?.table.defaults.map((each) => `${each} in ${keySource.table.name}`) ?? [];
    return {
      name,
      description: operation.description,
      defaults: [...defaults, ...inherited],
      url: encoded.length > 0 ? `${url}${url.includes('?') ? '&' : '?'}${encoded.join('&')}` : url,
      keys,
      parent: keySource,
      params: params.filter(([key]) => isPlain(key)),
      headers,
      recordsPath: records.path,
      pagingParameter: pagingParameter(operation),
      filters: [
        ...(lookup ? [lookup] : []),
        ...candidateFilters(operation).filter(({ column, operator }) => column !== lookup?.column || operator !== '='),
      ],
      columns: records.columns,
    };
  }

  /** The list at the path before the last parameter, if its records have that parameter and it has no other keys. */
  #parentOf(path: string): Parent | undefined {
    const key = keysOf(path).at(-1);
    const at = path.lastIndexOf(`/{${key}}`);
    const endpoint = at > 0 ? this.#endpoints.get(shapeOf(path.slice(0, at))) : undefined;
    const field = endpoint && identifier(endpoint.operation, key ?? '', ownerOf(path, key ?? ''));
    if (!endpoint?.name || !field) return undefined;
    const table = this.of(endpoint);
    return table.keys.length === keysOf(path).length - 1 ? { table, columns: [...table.keys, field] } : undefined;
  }

  /**
   * The lookup of one of a list's records. It is active only if it must give what the list would: the list hides no
   * rows, and both have the same fields.
   */
  #lookupOf(list: Operation, inPath: readonly string[], isWhole: boolean): Filter | undefined {
    const single = this.#endpoints.get(shapeOf(`${list.path.replace(/\/$/, '')}/{}`));
    if (!single || single.operation.records.kind === 'list' || single.operation.records.columns.length === 0)
      return undefined;
    const { path, parameters, records } = single.operation;
    const key = keysOf(path).at(-1) ?? '';
    const field = identifier(list, key, ownerOf(path, key));
    const names = new Set(records.columns.map(({ name }) => name));
    const needsMore = parameters.some((each) => each.isRequired && each.place === 'query' && isSent(each));
    if (!field || needsMore || !list.records.columns.every(({ name }) => names.has(name))) return undefined;
    const url = single.baseUrl + fillPath(path, [...inPath, '{}']);
    return {
      column: field.name,
      operator: '=',
      send: { url },
      isActive: isWhole && names.size === list.records.columns.length,
    };
  }
}

function isSent(parameter: Parameter): boolean {
  const { name, place, isRequired } = parameter;
  if (isCredential(parameter)) return false;
  return place !== 'header' || (isRequired && HEADER_NAME.test(name) && !OWN_HEADER.test(name));
}

/** The field of a list's records that a path's parameter plainly means: `id` or `order_id` for `{orderId}` of an order. */
function identifier({ records }: Operation, parameter: string, owner: string): Column | undefined {
  if (records.kind !== 'list') return undefined;
  const [, prefix = '', last = ''] = /^(.*?)_?([^_]+)$/.exec(snakeCase(parameter)) ?? [];
  const names = [lettersOf(parameter), prefix !== '' && `_${owner}`.endsWith(`_${prefix}`) && last];
  const [found, other] = records.columns.filter(
    ({ letters, type }) => letters && names.includes(letters) && /^(?:BIGINT|DOUBLE|VARCHAR)$/.test(type),
  );
  // A record with both `id` and `order_id` leaves it open which one the path takes.
  return other ? undefined : found;
}

/** A path with `values` in its parameters' places, and without the fragment that some documents use to repeat a path. */
function fillPath(path: string, values: readonly string[]): string {
  const keys = keysOf(path);
  const pieces = path.replace(/#.*/s, '').split(PATH_PARAMETER);
  return pieces.map((piece, index) => (index % 2 === 1 ? values[keys.indexOf(piece)] : pathText(piece))).join('');
}
