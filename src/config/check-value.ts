import { dirname, join, resolve } from 'node:path';
import { parseLifetime } from '../core/duration.js';
import type { Environment } from '../core/environment.js';
import { SqlxError } from '../core/error.js';
import { nearest } from '../core/suggestion.js';
import { homeFolder } from '../core/user-folders.js';
import { normalizePattern } from './host-pattern.js';
import type { ValueType, ValueTypes } from './keys.js';
import { isRedisUrl } from './redis-url.js';

export interface Place {
  readonly file: string;
  readonly env: Environment;
}

interface Rule<T> {
  readonly expected: string;
  readonly example: string;
  read(raw: unknown, place: Place): T | undefined;
}

const AUTH_TYPES = ['bearer', 'api_key', 'basic', 'oauth2'] as const;

const number = (accept: (value: number) => boolean) => (raw: unknown) =>
  typeof raw === 'number' && Number.isFinite(raw) && accept(raw) ? raw : undefined;
const text = (accept: (value: string) => boolean) => (raw: unknown) =>
  typeof raw === 'string' && accept(raw) ? raw : undefined;
const list = (read: Rule<string>['read']) => (raw: unknown, place: Place) => {
  const items = Array.isArray(raw) ? raw.map((item) => read(item, place)) : undefined;
  return items?.every((item) => item !== undefined) ? items : undefined;
};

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
  authType: {
    expected: `one of ${AUTH_TYPES.join(', ')}`,
    example: '"bearer"',
    read: (raw) => AUTH_TYPES.find((name) => name === raw),
  },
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
  const meant = type === 'authType' && typeof raw === 'string' ? nearest(raw, AUTH_TYPES) : undefined;
  const unquoted = typeof raw === 'string' && /^(?:true|false|\d+)$/.test(rule.example) ? ', without quotes' : '';
  const found = typeof raw === 'number' || typeof raw === 'boolean' ? (type === 'text' ? '' : `, not ${raw}`) : '';
  throw new SqlxError('CONFIG', `${place.file}: ${key} must be ${rule.expected}${found}`, {
    hint: meant
      ? `Did you mean "${meant}"?`
      : `Write it like ${key.slice(key.lastIndexOf('.') + 1)} = ${rule.example}${unquoted}.`,
  });
}
