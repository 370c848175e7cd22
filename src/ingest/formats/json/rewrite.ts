// Passes over spooled JSON Lines as a whole.
import { ByteWindow } from '../../bytes/byte-window.js';
import type { Spool, Stored } from '../../spool/spool.js';
import { LINES_FILE_BYTES, SpoolWriter } from '../../spool/spool-writer.js';
import { LINE_FEED } from './tokens/syntax.js';

/** Lines that are being copied. Changes must be made in order, and `replace` gives the `end` of each. */
export interface Draft {
  readonly bytes: Buffer;
  replace(start: number, end: number, text: string): number;
}

/** Shows `visit` whole lines, from the window's start to `end`. */
export async function eachRunOfLines(
  stored: readonly Stored[],
  spool: Spool,
  visit: (window: ByteWindow, end: number) => void,
): Promise<void> {
  const window = new ByteWindow();
  for await (const block of spool.blocks(stored)) {
    const lastBreak = block.lastIndexOf(LINE_FEED);
    const end = window.end + lastBreak + 1;
    window.append(block);
    if (lastBreak < 0) continue;
    visit(window, end);
    window.consume(end);
  }
}

/** A copy of the records. `edit` changes the one that starts at `at`, and gives its end. The rest is copied in long runs. */
export async function rewrite(
  stored: readonly Stored[],
  spool: Spool,
  edit: (draft: Draft, at: number) => number,
): Promise<Stored> {
  const out = new SpoolWriter(spool, { fileBytes: LINES_FILE_BYTES });
  await eachRunOfLines(stored, spool, ({ bytes }, runEnd) => {
    let copied = 0;
    const replace = (start: number, end: number, text: string): number => {
      out.write(bytes, copied, start);
      out.text(text);
      copied = end;
      return end;
    };
    const draft = { bytes, replace };
    for (let at = 0; at < runEnd; ) at = edit(draft, at) + 1;
    out.write(bytes, copied, runEnd);
  });
  return out.close();
}
