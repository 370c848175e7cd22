import { dirname, join, resolve } from 'node:path';
import { parseLifetime } from '../../core/duration.js';
import type { Environment } from '../../core/environment.js';
import { SqlxError } from '../../core/error.js';
import { homeFolder } from '../../core/files/user-folders.js';
import { nearest } from '../../core/suggestion.js';
import { GRANT_NAMES, TYPE_NAMES } from '../auth/auth-types.js';
import { isLoopback, normalizePattern } from '../host-pattern.js';
import type { ValueType, ValueTypes } from '../keys.js';
import { isRedisUrl } from '../redis-url.js';

export interface Place {
  readonly file: string;
  readonly env: Environment;
}

interface Rule<T> {
  readonly expected: string;
  readonly example: string;
  readonly choices?: readonly string[];
  read(raw: unknown, place: Place): T | undefined;
}

const number = (accept: (value: number) => boolean) => (raw: unknown) =>
  typeof raw === 'number' && Number.isFinite(raw) && accept(raw) ? raw : undefined;
const text = (accept: (value: string) => boolean) => (raw: unknown) =>
  typeof raw === 'string' && accept(raw) ? raw : undefined;
const list = (read: Rule<string>['read']) => (raw: unknown, place: Place) => {
  const items = Array.isArray(raw) ? raw.map((item) => read(item, place)) : undefined;
  return items?.every((item) => item !== undefined) ? items : undefined;
};

function choice(choices: readonly string[]): Rule<string> {
  const read = text((value) => choices.includes(value));
  return { expected: `one of ${choices.join(', ')}`, example: `"${choices[0]}"`, choices, read };
}

function readFields(raw: unknown): Record<string, string> | undefined {
  if (typeof raw !== 'object' || Array.isArray(raw) || raw instanceof Date) return undefined;
  const entries = Object.entries(raw ?? {});
  if (entries.some(([, value]) => typeof value === 'object')) return undefined;
  return Object.fromEntries(entries.map(([name, value]) => [name, String(value)]));
}

function readPath(raw: unknown, { file, env }: Place): string | undefined {
  if (typeof raw !== 'string' || raw === '') return undefined;
  return /^~(?:$|[/\\])/.test(raw) ? join(homeFolder(env), raw.slice(1)) : resolve(dirname(file), raw);
}

const RULES: { readonly [Type in ValueType]: Rule<ValueTypes[Type]> } = {
  boolean: { expected: 'true or false', example: 'true', read: (raw) => (typeof raw === 'boolean' ? raw : undefined) },
  text: { expected: 'text in quotes', example: '"…"', read: text(() => true) },
  path: { expected: 'a path in quotes', example: '"~/sqlx"', read: readPath },
  paths: { expected: 'a list of paths', example: '["./templates"]', read: list(readPath) },
  hosts: {
    expected: 'a list of hosts, with no scheme or path',
    example: '["api.shop.example", "*.partner.example"]',
    read: list((raw) => (typeof raw === 'string' ? normalizePattern(raw) : undefined)),
  },
  positive: { expected: 'a number above 0', example: '60', read: number((value) => value > 0) },
  seconds: { expected: 'a number of seconds', example: '60', read: number((value) => value >= 0) },
  count: {
    expected: 'a whole number, 0 or more',
    example: '3',
    read: number((value) => Number.isInteger(value) && value >= 0),
  },
  positiveCount: {
    expected: 'a whole number above 0',
    example: '8',
    read: number((value) => Number.isInteger(value) && value > 0),
  },
  port: {
    expected: 'a port number',
    example: '7890',
    read: number((value) => Number.isInteger(value) && value >= 0 && value < 65_536),
  },
  lifetime: {
    expected: 'a duration, "persistent" or "off"',
    example: '"15m"',
    read: (raw) => (typeof raw === 'string' ? parseLifetime(raw) : number((value) => value >= 0)(raw)),
  },
  webUrl: {
    expected: 'an http or https URL',
    example: '"https://…"',
    read: text((value) => /^https?:\/\//i.test(value) && URL.canParse(value)),
  },
  redisUrl: { expected: 'a redis or rediss URL', example: '"redis://127.0.0.1:6379"', read: text(isRedisUrl) },
  variable: {
    expected: 'the name of an environment variable',
    example: '"SHOP_TOKEN"',
    read: text((value) => /^[A-Za-z_]\w*$/.test(value)),
  },
  headerName: {
    expected: "a header's name",
    example: '"X-Api-Key"',
    read: text((value) => /^[\w!#$%&'*+.^`|~-]+$/.test(value)),
  },
  loopbackUrl: {
    expected: 'an http URL on this machine',
    example: '"http://127.0.0.1:8765/callback"',
    read: text((value) => /^http:\/\//i.test(value) && URL.canParse(value) && isLoopback(new URL(value))),
  },
  awsName: {
    expected: 'a name such as execute-api or eu-west-1',
    example: '"…"',
    read: text((value) => /^[\w.-]+$/.test(value)),
  },
  fields: { expected: 'a table of names and values', example: '{ resource = "…" }', read: readFields },
  authType: choice(TYPE_NAMES),
  grant: choice(GRANT_NAMES),
};

/** The checked value. An error never quotes text, which may be a secret in the wrong place. */
export function checkValue<Type extends ValueType>(
  raw: unknown,
  type: Type,
  key: string,
  place: Place,
): ValueTypes[Type] {
  const rule: Rule<ValueTypes[Type]> = RULES[type];
  const value = rule.read(raw, place);
  if (value !== undefined) return value;
  const meant = rule.choices && typeof raw === 'string' ? nearest(raw, rule.choices) : undefined;
  const unquoted = typeof raw === 'string' && /^(?:true|false|\d+)$/.test(rule.example) ? ', without quotes' : '';
  const found = typeof raw === 'number' || typeof raw === 'boolean' ? (type === 'text' ? '' : `, not ${raw}`) : '';
  throw new SqlxError('CONFIG', `${place.file}: ${key} must be ${rule.expected}${found}`, {
    hint: meant
      ? `Did you mean "${meant}"?`
      : `Write it like ${key.slice(key.lastIndexOf('.') + 1)} = ${rule.example}${unquoted}.`,
  });
}
