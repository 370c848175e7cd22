// The types that a key's value may have, each with its check and the words for its errors.
import { dirname, join, resolve } from 'node:path';
import { formatDuration, parseDuration, parseLifetime } from '../core/duration.js';
import type { Environment } from '../core/environment.js';
import { homeFolder } from '../core/files/user-folders.js';
import { HEADER_NAME } from '../core/names.js';
import { isSecretName, Secrets } from '../core/secrets.js';
import { isLoopback, normalizePattern } from './host-pattern.js';

export interface Place {
  readonly file: string;
  readonly env: Environment;
}

export interface ValueType<T> {
  readonly expected: string;
  readonly example: string;
  readonly choices?: readonly string[];
  /** Undefined for a value of another type. */
  read(raw: unknown, place: Place): T | undefined;
  /** For a listing, with any secret masked. */
  show?(value: T): string;
}

function number(expected: string, example: number, accept: (value: number) => boolean): ValueType<number> {
  const isFit = (raw: unknown): raw is number => typeof raw === 'number' && Number.isFinite(raw) && accept(raw);
  return { expected, example: String(example), read: (raw) => (isFit(raw) ? raw : undefined) };
}

function text(expected: string, example: string, pattern: { test(value: string): boolean }): ValueType<string> {
  const read = (raw: unknown): string | undefined => (typeof raw === 'string' && pattern.test(raw) ? raw : undefined);
  return { expected, example: `"${example}"`, read };
}

function url(expected: string, example: string, scheme: RegExp, accept = (_: URL) => true): ValueType<string> {
  const test = (value: string): boolean => scheme.test(value) && URL.canParse(value) && accept(new URL(value));
  const show = (value: string): string => {
    const [secrets, shown] = [new Secrets(), value.replace(/\/\/([^/:]*:)?[^/]*@/, '//$1***@')];
    secrets.addRequest({ url: shown });
    return secrets.redact(shown);
  };
  return { ...text(expected, example, { test }), show };
}

function list(expected: string, example: string, readItem: ValueType<string>['read']): ValueType<readonly string[]> {
  const read = (raw: unknown, place: Place): string[] | undefined => {
    const items = Array.isArray(raw) ? raw.map((item) => readItem(item, place)) : undefined;
    return items?.every((item) => item !== undefined) ? items : undefined;
  };
  return { expected, example, read, show: (items) => `[${items.join(', ')}]` };
}

export function choice(...choices: [string, ...string[]]): ValueType<string> {
  return { ...text(`one of ${choices.join(', ')}`, choices[0], { test: (word) => choices.includes(word) }), choices };
}

export function isTable(raw: unknown): raw is Readonly<Record<string, unknown>> {
  return typeof raw === 'object' && raw !== null && !Array.isArray(raw) && !(raw instanceof Date);
}

function readPath(raw: unknown, { file, env }: Place): string | undefined {
  if (typeof raw !== 'string' || raw === '') return undefined;
  return /^~(?:$|[/\\])/.test(raw) ? join(homeFolder(env), raw.slice(1)) : resolve(dirname(file), raw);
}

export const BOOLEAN: ValueType<boolean> = {
  expected: 'true or false',
  example: 'true',
  read: (raw) => (typeof raw === 'boolean' ? raw : undefined),
};
export const POSITIVE = number('a number above 0', 60, (value) => value > 0);
export const COUNT = number('a whole number, 0 or more', 3, (value) => Number.isInteger(value) && value >= 0);
export const POSITIVE_COUNT = number('a whole number above 0', 8, (value) => Number.isInteger(value) && value > 0);
export const PORT = number('a port number', 7890, (value) => Number.isInteger(value) && value >= 0 && value < 65_536);
export const TEXT = text('text in quotes', '…', /^/);
export const VARIABLE = text('the name of an environment variable', 'SHOP_TOKEN', /^[A-Za-z_]\w*$/);
export const HEADER = text("a header's name", 'X-Api-Key', HEADER_NAME);
export const AWS_NAME = text('a name such as execute-api or eu-west-1', '…', /^[\w.-]+$/);
export const WEB_URL = url('an http or https URL', 'https://…', /^https?:\/\//i);
export const REDIS_URL = url('a redis or rediss URL', 'redis://127.0.0.1:6379', /^rediss?:\/\//i);
export const LOCAL_URL = url(
  'an http URL on this machine',
  'http://127.0.0.1:8765/callback',
  /^http:\/\//i,
  isLoopback,
);
export const PATH: ValueType<string> = { expected: 'a path in quotes', example: '"~/sqlx"', read: readPath };
export const PATHS = list('a list of paths', '["./templates"]', readPath);
export const HOSTS = list('a list of hosts, with no scheme or path', '["api.shop.example", "*.shop.example"]', (raw) =>
  typeof raw === 'string' ? normalizePattern(raw) : undefined,
);
export const SECONDS: ValueType<number> = {
  ...number('a number of seconds', 60, (value) => value >= 0),
  show: (seconds) => (seconds === Infinity ? 'persistent' : String(seconds)),
};
/** In seconds; Infinity for "persistent" and 0 for "off". */
export const LIFETIME: ValueType<number> = {
  expected: 'a duration, "persistent" or "off"',
  example: '"15m"',
  read: (raw, place) => (typeof raw === 'string' ? parseLifetime(raw) : SECONDS.read(raw, place)),
  show(seconds) {
    if (seconds === 0 || seconds === Infinity) return seconds === 0 ? 'off' : 'persistent';
    return parseDuration(formatDuration(seconds)) === seconds ? formatDuration(seconds) : `${seconds}s`;
  },
};
export const FIELDS: ValueType<Readonly<Record<string, string>>> = {
  expected: 'a table of names and values',
  example: '{ resource = "…" }',
  read(raw) {
    if (!isTable(raw) || Object.values(raw).some((value) => typeof value === 'object')) return undefined;
    return Object.fromEntries(Object.entries(raw).map(([name, value]) => [name, String(value)]));
  },
  show(fields) {
    const shown = Object.entries(fields).map(([name, value]) => `${name} = ${isSecretName(name) ? '***' : value}`);
    return `{ ${shown.join(', ')} }`;
  },
};
