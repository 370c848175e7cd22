import { SqlxError } from '../../core/error.js';
import { nearest, suggest } from '../../core/suggestion.js';
import { normalizePattern } from '../host-pattern.js';
import {
  ENDPOINT_KEYS,
  type EndpointKey,
  type EndpointValues,
  KEYS,
  type Key,
  type Layer,
  type Values,
} from '../keys.js';
import { checkValue, type Place } from './check-value.js';

type TomlTable = Readonly<Record<string, unknown>>;

const NAMES = [...Object.keys(KEYS), 'tokens', 'endpoints'];

/** Checks a parsed file against the schema. */
export function checkLayer(document: TomlTable, place: Place): Layer {
  const { tokens = {}, endpoints = {}, ...rest } = document;
  const { 'cache.default_ttl': ttl, ...values } = checkTable(rest, '', place);
  if (ttl && values['cache.default_duration_seconds']) {
    throw new SqlxError(
      'CONFIG',
      `${place.file}: cache.default_ttl and cache.default_duration_seconds are one setting`,
      {
        hint: 'Keep one of the two.',
      },
    );
  }
  const checkToken = ([name, raw]: [string, unknown]) =>
    [name, { value: checkValue(raw, 'text', `tokens.${name}`, place), source: place.file }] as const;
  return {
    values: ttl ? { ...values, 'cache.default_duration_seconds': ttl } : values,
    tokens: new Map(Object.entries(asTable(tokens, 'tokens', place)).map(checkToken)),
    endpoints: checkEndpoints(asTable(endpoints, 'endpoints', place), place),
  };
}

function checkTable(table: TomlTable, prefix: string, place: Place): Values {
  const values: Values = {};
  for (const [name, raw] of Object.entries(table)) {
    const key = prefix + name;
    if (Object.hasOwn(KEYS, key)) {
      Object.assign(values, {
        [key]: { value: checkValue(raw, KEYS[key as Key].type, key, place), source: place.file },
      });
    } else if (NAMES.some((known) => known.startsWith(`${key}.`))) {
      Object.assign(values, checkTable(asTable(raw, key, place), `${key}.`, place));
    } else {
      throw new SqlxError('CONFIG', `${place.file}: unknown key ${key}`, { hint: suggestKey(name, prefix) });
    }
  }
  return values;
}

/** The nearest key of that table, unless the name is a right one in the wrong table. */
function suggestKey(name: string, prefix: string): string {
  const within = NAMES.filter((key) => key.startsWith(prefix)).map((key) =>
    key.slice(prefix.length).replace(/\..*/, ''),
  );
  const elsewhere = NAMES.find((key) => key.endsWith(`.${name}`));
  if (elsewhere) return `${name} belongs under [${elsewhere.slice(0, -name.length - 1)}].`;
  if (Object.hasOwn(ENDPOINT_KEYS, name) && !nearest(name, within)) return `${name} belongs under [endpoints."HOST"].`;
  return suggest(name, [...new Set(within)], prefix ? `The keys of [${prefix.slice(0, -1)}]` : 'The tables');
}

function checkEndpoints(table: TomlTable, place: Place): Map<string, EndpointValues> {
  const endpoints = new Map<string, EndpointValues>();
  for (const [spelt, raw] of Object.entries(table)) {
    const pattern = normalizePattern(spelt);
    const title = `endpoints."${spelt.replace(/[^/]*@/, '')}"`;
    if (pattern === undefined || endpoints.has(pattern)) {
      const fault = pattern === undefined ? 'is not a host, host:port or *.domain' : 'is given twice';
      throw new SqlxError('CONFIG', `${place.file}: ${title} ${fault}`, {
        hint: 'Name each endpoint once, with no scheme or path: [endpoints."api.shop.example"].',
      });
    }
    const values: EndpointValues = {};
    for (const [name, value] of Object.entries(asTable(raw, title, place))) {
      if (!Object.hasOwn(ENDPOINT_KEYS, name)) {
        throw new SqlxError('CONFIG', `${place.file}: unknown key ${title}.${name}`, {
          hint: isTable(value)
            ? 'Put a host with dots in quotes: [endpoints."api.shop.example"].'
            : suggest(name, Object.keys(ENDPOINT_KEYS), 'The keys of an endpoint'),
        });
      }
      const { type } = ENDPOINT_KEYS[name as EndpointKey];
      Object.assign(values, {
        [name]: { value: checkValue(value, type, `${title}.${name}`, place), source: place.file },
      });
    }
    endpoints.set(pattern, values);
  }
  return endpoints;
}

function isTable(raw: unknown): raw is TomlTable {
  return typeof raw === 'object' && raw !== null && !Array.isArray(raw) && !(raw instanceof Date);
}

function asTable(raw: unknown, key: string, { file }: Place): TomlTable {
  if (isTable(raw)) return raw;
  throw new SqlxError('CONFIG', `${file}: ${key} must be a table`, {
    hint: `Write [${key}] on a line of its own, with its keys below it.`,
  });
}
