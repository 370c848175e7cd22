import type { MergedFiles } from './files/merge-files.js';
import { type Assignment, ENDPOINT_KEYS, KEYS, type KeyTable, type Values } from './keys.js';

export interface ListedSetting {
  readonly key: string;
  readonly value: string;
  /** A file, a variable, a flag or `default`. */
  readonly source: string;
}

/** Every setting in force, with secrets masked. */
export function listSettings(values: Values, files?: MergedFiles): ListedSetting[] {
  const lists = files?.domainLists.length ? files.domainLists : undefined;
  const rowsOf = (keys: KeyTable, given: Partial<Record<string, Assignment<unknown>>>, prefix = ''): ListedSetting[] =>
    Object.entries(keys).flatMap(([key, [{ show = String }, usual]]) => {
      if (key === 'security.allowed_domains' && !lists) return { key, value: 'any host', source: 'default' };
      const all = (key === 'security.allowed_domains' && lists) || [given[key] ?? { value: usual, source: 'default' }];
      return all.flatMap(({ value, source }) =>
        value === undefined ? [] : { key: prefix + key, value: show(value), source },
      );
    });
  return [
    ...rowsOf(KEYS, values),
    ...[...(files?.tokens ?? [])].map(([name, { source }]) => ({ key: `tokens.${name}`, value: '***', source })),
    ...[...(files?.endpoints ?? [])].flatMap(([host, given]) => rowsOf(ENDPOINT_KEYS, given, `endpoints."${host}".`)),
  ];
}
