import type { Location, SqlxError } from '../core/error.js';
import type { EngineEvent } from '../engine/events.js';
import { displayWidth, fit, loadWidths, printable } from '../output/terminal-text.js';
import type { Flags } from './flags.js';
import type { Terminal } from './terminal.js';

const EXCERPT_WIDTH = 160;

/** Later lines are indented, so that no text from a response can pass for a message of its own. */
function lines(text: string): string {
  return text
    .split(/\r?\n/)
    .map((line) => printable(line.replaceAll('\t', '  ')))
    .join('\n  ');
}

export function showEvent(
  event: Exclude<EngineEvent, { kind: 'progress' }>,
  terminal: Terminal,
  { quiet, verbose }: Flags,
): void {
  const { kind, level, source } = event;
  if (kind === 'write') {
    // A reader that has closed the pipe wants no more of them.
    terminal.write(`${lines(event.message)}\n`).catch(() => undefined);
    return;
  }
  if ((level === 'detail' && !verbose) || (level === 'note' && quiet)) return;
  const text = lines(kind === 'notice' && source !== undefined ? `${source}: ${event.message}` : event.message);
  if (kind !== 'notice')
    terminal.say(text.replace(/^Cache \w+/, (lead) => terminal.paint(kind === 'hit' ? 'green' : 'yellow', lead)));
  else if (level === 'detail') terminal.say(terminal.paint('dim', text));
  else
    terminal.say(
      `${level === 'warning' ? terminal.paint('yellow', 'Warning:') : terminal.paint('cyan', 'Note:')} ${text}`,
    );
}

export async function showError(error: SqlxError, terminal: Terminal, withStack = false): Promise<void> {
  const { source, location, hint, stack } = error;
  const lead = terminal.paint('red', source === undefined ? 'Error:' : `Error in ${printable(source)}:`);
  const parts = [`${lead} ${lines(error.message)}`];
  if (location) parts.push(...(await excerpt(location, terminal)));
  if (hint) parts.push(`${terminal.paint('cyan', 'Hint:')} ${lines(hint)}`);
  if (error.code === 'INTERNAL' && !withStack)
    parts.push(`${terminal.paint('cyan', 'Hint:')} This is a fault in sqlx. --verbose shows where.`);
  const frames = withStack ? (stack?.split('\n').filter((line) => /^\s+at /.test(line)) ?? []) : [];
  terminal.say([...parts, ...frames.map((frame) => terminal.paint('dim', printable(frame)))].join('\n'));
}

/** The place, its line, and a mark under it. A long line is cut to the part around the mark. */
async function excerpt(
  { file, line, column, length, text, textColumn = column }: Location,
  terminal: Terminal,
): Promise<string[]> {
  const room = Math.max(20, (terminal.screen('stderr')?.width ?? EXCERPT_WIDTH) - String(line).length - 5);
  const characters = [...text];
  const part = (start: number, end: number): string =>
    printable(characters.slice(Math.max(0, start), end).join('').replaceAll('\t', '  '));
  const at = textColumn - 1;
  let before = part(at - room, at);
  const [marked, rest] = [part(at, at + Math.min(length, room)), part(at, at + room + 1)];
  await loadWidths([before, rest]);
  if (at > room || displayWidth(before + marked) > room) {
    const kept = Math.max(room / 3, Math.min(room * 0.7, room - displayWidth(rest) - 1));
    if (displayWidth(before) > kept)
      before = `…${[...fit([...before].reverse().join(''), Math.floor(kept))].reverse().join('').replace(/^…/, '')}`;
  }
  const indent = displayWidth(before);
  const gutter = (label: string): string => terminal.paint('dim', ` ${label.padStart(String(line).length)} | `);
  const mark = '^'.repeat(Math.max(1, Math.min(displayWidth(marked), room - indent)));
  return [
    `${terminal.paint('dim', '  at')} ${printable(file)}:${line}:${column}`,
    gutter(String(line)) + before + fit(rest, room - indent),
    gutter('') + ' '.repeat(indent) + terminal.paint('red', mark),
  ];
}
