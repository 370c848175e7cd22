// Where the values of KEYS go. A key is data, so it is always one path segment or one value, where a variable may be more.
import { SqlxError } from '../../core/error.js';
import type { DeclaredColumn, KeySlot } from '../plan.js';
import { openJsonString, type Placement, percentEncode } from './placement.js';

/** The FOR EACH row of a scan. Its column `sN` is the text for slot N. */
export const KEY_ROW = 'sqlx_keys';
/** A slot's number, between characters that are for private use. */
const MARK = /\ue000(\d+)\ue001/g;

/** Takes note of a `${key}`, and gives the mark that stands for it until its value is known. */
export function markSlot(slots: KeySlot[], key: number, placement: Placement): string {
  if (placement.destination === 'url') refuseInHost(placement.before, 'A key');
  if (placement.destination === 'file')
    throw new SqlxError('SQL', 'A key cannot choose a file to upload', { hint: 'Use a variable for that.' });
  return `\ue000${slots.push({ key, placement }) - 1}\ue001`;
}

/** `before` is the URL as far as a value. */
export function refuseInHost(before: string, what: string): void {
  if (/^(?:https?:\/\/[^/?#\\]+|\$\{\w+\})[/?]/i.test(before)) return;
  throw new SqlxError('SQL', `${what} must stand in the path or the query string of an http URL`, {
    hint: 'Its value is data, and may not choose the host. Use a variable for that.',
  });
}

export function slotsIn(text: string): number[] {
  return Array.from(text.matchAll(MARK), ([, slot]) => Number(slot));
}

export function fillSlots(text: string, fill: (slot: number) => string): string {
  return text.replace(MARK, (_, slot: string) => fill(Number(slot)));
}

/** SQL for a text, which reads its slots from the row. */
export function textSql(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  return slotsIn(text).length === 0 ? quoted : `(${fillSlots(quoted, (slot) => `' || ${KEY_ROW}.s${slot} || '`)})`;
}

/** Undefined if no spelling keeps the text one segment. Some servers decode %2F before they resolve the dots. */
export function pathSegment(text: string): string | undefined {
  return text === '' || /(?:^|[/\\])\.\.?(?:$|[/\\;])/.test(text) ? undefined : percentEncode(text);
}

/** A key's value as its slot needs it. Undefined if no request can hold it. */
export function placeKey(
  text: string,
  { type }: DeclaredColumn,
  { destination, before, isEncoded }: Placement,
): string | undefined {
  if (destination === 'url' && !before.includes('?') && pathSegment(text) === undefined) return undefined;
  if (isEncoded) return text;
  if (destination === 'header') return /[\0-\x1f\x7f]/.test(text) ? undefined : text;
  if (destination === 'url' || destination === 'form' || destination === 'fields') return percentEncode(text);
  if (destination !== 'body') return text;
  if (/^\s*</.test(before)) return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
  if (!/^\s*[[{]/.test(before)) return text;
  const escaped = (plain: string): string => JSON.stringify(plain).slice(1, -1);
  const open = openJsonString(before);
  if (open === undefined) return isBareInJson(text, type) ? text : JSON.stringify(text);
  // A string within the string, as in a GraphQL query, takes its own escapes first.
  const innerQuotes = open.match(/\\./gs)?.filter((mark) => mark === '\\"') ?? [];
  return escaped(innerQuotes.length % 2 === 1 ? escaped(text) : text);
}

function isBareInJson(text: string, type: string): boolean {
  return /INT|DOUBLE|FLOAT|REAL|DECIMAL|NUMERIC|BOOL/i.test(type) && /^(?:-?\d[\d.e+-]*|true|false)$/.test(text);
}
