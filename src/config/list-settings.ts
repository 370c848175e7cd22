import { formatDuration, parseDuration } from '../core/duration.js';
import { isSecretName, Secrets } from '../core/secrets.js';
import type { MergedFiles } from './files/merge-files.js';
import {
  type Assignment,
  ENDPOINT_KEYS,
  type EndpointKey,
  KEYS,
  type Key,
  type Values,
  type ValueType,
} from './keys.js';

export interface ListedSetting {
  readonly key: string;
  readonly value: string;
  /** A file, a variable, a flag or `default`. */
  readonly source: string;
}

/** Every setting in force, with secrets masked. */
export function listSettings(values: Values, files?: MergedFiles): ListedSetting[] {
  const row = (key: string, type: ValueType, { value, source }: Assignment<unknown>): ListedSetting => ({
    key,
    value: show(value, type),
    source,
  });
  const general = (Object.keys(KEYS) as Key[]).flatMap((key) => {
    const spec = KEYS[key];
    if (key === 'security.allowed_domains') {
      const lists = files?.domainLists.length ? files.domainLists : [{ value: 'any host', source: 'default' }];
      return lists.map((list) => row(key, spec.type, list));
    }
    const given = values[key] ?? ('default' in spec ? { value: spec.default, source: 'default' } : undefined);
    return given ? [row(key, spec.type, given)] : [];
  });
  const tokens = [...(files?.tokens ?? [])].map(([name, { source }]) => ({
    key: `tokens.${name}`,
    value: '***',
    source,
  }));
  const endpoints = [...(files?.endpoints ?? [])].flatMap(([pattern, given]) =>
    (Object.keys(ENDPOINT_KEYS) as EndpointKey[]).flatMap((key) =>
      given[key] ? [row(`endpoints."${pattern}".${key}`, ENDPOINT_KEYS[key].type, given[key])] : [],
    ),
  );
  return [...general, ...tokens, ...endpoints];
}

function show(value: unknown, type: ValueType): string {
  if (Array.isArray(value)) return `[${value.join(', ')}]`;
  if (value === Infinity) return 'persistent';
  if (type === 'lifetime' && typeof value === 'number') {
    if (value === 0) return 'off';
    return parseDuration(formatDuration(value)) === value ? formatDuration(value) : `${value}s`;
  }
  if (type === 'fields') {
    const fields = Object.entries(value as object).map(
      ([name, text]) => `${name} = ${isSecretName(name) ? '***' : text}`,
    );
    return `{ ${fields.join(', ')} }`;
  }
  if (type !== 'webUrl' && type !== 'redisUrl') return String(value);
  const secrets = new Secrets();
  const url = String(value).replace(/\/\/([^/:]*:)?[^/]*@/, '//$1***@');
  secrets.addRequest({ url });
  return secrets.redact(url);
}
