import { SqlxError } from '../../core/error.js';
import { nearest, suggest } from '../../core/suggestion.js';
import { normalizePattern } from '../host-pattern.js';
import {
  type Assignment,
  ENDPOINT_KEYS,
  type EndpointValues,
  KEYS,
  type KeyTable,
  type Layer,
  type Values,
} from '../keys.js';
import { isTable, type Place, TEXT, type ValueType } from '../value-types.js';

const NAMES = [...Object.keys(KEYS), 'tokens', 'endpoints'];

/** Checks a parsed file against the schema. */
export function checkLayer({ tokens = {}, endpoints = {}, ...rest }: Record<string, unknown>, place: Place): Layer {
  const { 'cache.default_ttl': ttl, ...values }: Values = checkTable(rest, KEYS, '', place);
  if (ttl && values['cache.default_duration_seconds'])
    refuse(place, 'cache.default_ttl and cache.default_duration_seconds are one setting', 'Keep one of the two.');
  const named = entriesOf(tokens, 'tokens', place);
  return {
    values: ttl ? { ...values, 'cache.default_duration_seconds': ttl } : values,
    tokens: new Map(named.map(([name, raw]) => [name, checkValue(raw, TEXT, `tokens.${name}`, place)])),
    endpoints: checkEndpoints(endpoints, place),
  };
}

function checkEndpoints(table: unknown, place: Place): Map<string, EndpointValues> {
  const endpoints = new Map<string, EndpointValues>();
  for (const [spelt, raw] of entriesOf(table, 'endpoints', place)) {
    const [pattern, title] = [normalizePattern(spelt), `endpoints."${spelt.replace(/[^/]*@/, '')}"`];
    const hint = 'Name each endpoint once, with no scheme or path: [endpoints."api.shop.example"].';
    if (pattern === undefined) refuse(place, `${title} is not a host, host:port or *.domain`, hint);
    if (endpoints.has(pattern)) refuse(place, `${title} is given twice`, hint);
    endpoints.set(pattern, checkTable(raw, ENDPOINT_KEYS, title, place));
  }
  return endpoints;
}

/** `title` is the table's name. The general keys go by their whole paths, and an endpoint's by their own names. */
function checkTable(table: unknown, keys: KeyTable, title: string, place: Place): Record<string, Assignment<unknown>> {
  const checked = entriesOf(table, title, place).map(([name, raw]) => {
    const path = title ? `${title}.${name}` : name;
    const key = keys === KEYS ? path : name;
    const [type] = (Object.hasOwn(keys, key) && keys[key]) || [];
    if (type) return { [key]: checkValue(raw, type, path, place) };
    if (NAMES.some((known) => known.startsWith(`${path}.`))) return checkTable(raw, keys, path, place);
    return refuse(
      place,
      `unknown key ${path}`,
      keys === KEYS ? suggestKey(name, title) : suggestEndpointKey(name, raw),
    );
  });
  return Object.assign({}, ...checked);
}

/** The nearest key of that table, unless the name is a right one in the wrong table. */
function suggestKey(name: string, title: string): string {
  const prefix = title && `${title}.`;
  const within = NAMES.flatMap((key) => (key.startsWith(prefix) ? key.slice(prefix.length).replace(/\..*/, '') : []));
  const elsewhere = NAMES.find((key) => key.endsWith(`.${name}`));
  if (elsewhere) return `${name} belongs under [${elsewhere.slice(0, -name.length - 1)}].`;
  if (Object.hasOwn(ENDPOINT_KEYS, name) && !nearest(name, within)) return `${name} belongs under [endpoints."HOST"].`;
  return suggest(name, [...new Set(within)], title ? `The keys of [${title}]` : 'The tables');
}

function suggestEndpointKey(name: string, raw: unknown): string {
  if (isTable(raw)) return 'Put a host with dots in quotes: [endpoints."api.shop.example"].';
  return suggest(name, Object.keys(ENDPOINT_KEYS), 'The keys of an endpoint');
}

/** An error never quotes text, which may be a secret in the wrong place. */
function checkValue<T>(raw: unknown, type: ValueType<T>, key: string, place: Place): Assignment<T> {
  const value = type.read(raw, place);
  if (value !== undefined) return { value, source: place.file };
  const meant = type.choices && typeof raw === 'string' ? nearest(raw, type.choices) : undefined;
  const unquoted = typeof raw === 'string' && /^(?:true|\d+)$/.test(type.example) ? ', without quotes' : '';
  const found = (typeof raw === 'number' || typeof raw === 'boolean') && !Object.is(type, TEXT) ? `, not ${raw}` : '';
  const example = `Write it like ${key.slice(key.lastIndexOf('.') + 1)} = ${type.example}${unquoted}.`;
  refuse(place, `${key} must be ${type.expected}${found}`, meant ? `Did you mean "${meant}"?` : example);
}

function entriesOf(raw: unknown, key: string, place: Place): [string, unknown][] {
  if (isTable(raw)) return Object.entries(raw);
  refuse(place, `${key} must be a table`, `Write [${key}] on a line of its own, with its keys below it.`);
}

function refuse({ file }: Place, fault: string, hint: string): never {
  throw new SqlxError('CONFIG', `${file}: ${fault}`, { hint });
}
