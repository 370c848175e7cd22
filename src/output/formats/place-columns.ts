import { displayWidth } from '../terminal-text.js';

/** All of its text is printable. */
export interface DrawnColumn {
  readonly name: string;
  readonly type: string;
  readonly isNumber: boolean;
  readonly cells: readonly (string | null)[];
}

interface Placed {
  /** Absent for the mark that stands for hidden columns. */
  readonly column?: DrawnColumn;
  width: number;
}

/** `full` cuts nothing, and `width` starts as the least that is worth showing. */
interface Measured extends Placed {
  readonly full: number;
  /** It holds long links or nested values, of which the start says little, or nothing but NULL. */
  readonly isMinor: boolean;
}

/** A border and a space each side. */
const FRAME = 3;
const MARK_WIDTH = 1;
/** Columns are hidden before text is cut shorter than this. */
const READABLE_WIDTH = 12;
/** Text gets this much before a minor column gets any room. */
const COMFORTABLE_WIDTH = 32;
/** A number or a time is of no use in part, so up to this width it is shown whole or hidden. */
const WHOLE_WIDTH = 41;
const NESTED_TYPE = /^(?:struct|map|union|json|variant)\b|\]$/;

/** Chooses the columns that fit in `total`, and their widths. Minor columns are cut and hidden first. */
export function place(columns: readonly DrawnColumn[], total: number): Placed[] {
  const all = columns.map(measure);
  if (total === Infinity) return all.map(({ column, full }) => ({ column, width: full }));
  const major = all.every(({ isMinor }) => isMinor) ? all : all.filter(({ isMinor }) => !isMinor);
  const minor = all.filter((entry) => !major.includes(entry));
  const roomAfter = (entries: readonly Placed[]): number =>
    entries.reduce((room, { width }) => room - width - FRAME, total - 1);
  const roomWith = (entries: readonly Placed[]): number =>
    roomAfter(entries) - (entries.length < all.length ? MARK_WIDTH + FRAME : 0);

  const shown = roomWith(major) >= 0 ? [...major] : fromBothEnds(major, roomWith([]));
  const [first] = shown;
  if (first && roomWith(shown) < 0) first.width = Math.max(1, first.width + roomWith(shown));
  if (shown.length === major.length) {
    // Text does not grow at the cost of a whole column, where a single one would be hidden.
    if (minor.length > 1) widen(shown, COMFORTABLE_WIDTH, roomWith(shown));
    for (const entry of minor) if (roomWith([...shown, entry]) >= 0) shown.push(entry);
  }
  widen(
    shown.filter((entry) => major.includes(entry)),
    Infinity,
    roomWith(shown),
  );
  widen(shown, Infinity, roomWith(shown));

  const kept = new Set(shown);
  // The mark stands where the major columns break off, or else at the first column that is hidden.
  const marked = major.find((entry) => !kept.has(entry)) ?? all.find((entry) => !kept.has(entry));
  return all.flatMap((entry): Placed[] =>
    kept.has(entry) ? [entry] : entry === marked ? [{ width: MARK_WIDTH }] : [],
  );
}

/** Takes about two columns from the left for each from the right, while they fit. The first is always taken. */
function fromBothEnds(entries: readonly Measured[], total: number): Measured[] {
  const needs = (index: number): number => (entries[index]?.width ?? 0) + FRAME;
  let [room, left, right] = [total, 0, 0];
  while (left + right < entries.length) {
    const [fromLeft, fromRight] = [needs(left), needs(entries.length - 1 - right)];
    if (left > 2 * right + 1 && fromRight <= room) [room, right] = [room - fromRight, right + 1];
    else if (left === 0 || fromLeft <= room) [room, left] = [room - fromLeft, left + 1];
    else break;
  }
  return [...entries.slice(0, left), ...entries.slice(entries.length - right)];
}

/** Shares `room` among the columns that are cut, the narrowest first, up to a width of `most`. */
function widen(entries: readonly Measured[], most: number, room: number): void {
  for (let left = room; left > 0; left--) {
    const cut = entries.filter(({ width, full }) => width < Math.min(full, most));
    if (cut.length === 0) return;
    cut.reduce((narrowest, entry) => (entry.width < narrowest.width ? entry : narrowest)).width++;
  }
}

function measure(column: DrawnColumn): Measured {
  const { name, type, isNumber, cells } = column;
  const values = cells.reduce((most, cell) => Math.max(most, displayWidth(cell ?? 'NULL')), 1);
  const full = Math.max(values, displayWidth(name), displayWidth(type));
  const isWhole = (isNumber || /^(date|time\w*)$/.test(type)) && values <= WHOLE_WIDTH;
  const isLinks = cells.every((cell) => !cell || /^[a-z]+:\/\/\S+$/i.test(cell));
  const isEmpty = cells.length > 0 && cells.every((cell) => cell === null);
  const isMinor = isEmpty || (values > READABLE_WIDTH && (isLinks || NESTED_TYPE.test(type)));
  return { column, full, isMinor, width: Math.max(Math.min(full, READABLE_WIDTH), isWhole ? values : 0) };
}
