import type { Notice } from '../../../core/notice.js';
import { fromWindows1252, wholeCharacters } from '../../bytes/text-encoding.js';
import { type Spool, SpoolWriter, type Stored } from '../../spool/spool.js';

/** In text that has one character for each byte: a UTF-8 sequence as RFC 3629 has it, or else any other high byte. */
const HIGH_BYTES =
  /[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|\xed[\x80-\x9f]|[\xe1-\xec\xee\xef][\x80-\xbf])[\x80-\xbf]|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf]{2}|[\x80-\xff]/g;

interface LegacyText {
  readonly stored: Stored;
  readonly notice: Notice;
  /** Takes text that has one character for each byte. */
  decode(bytes: string): string;
}

/**
 * Reads rows that are not valid UTF-8 as windows-1252. Where most of their letters are UTF-8 after all, as when one
 * cell was pasted in, only the other bytes are.
 */
export async function fromLegacyText(stored: Stored, header: string, spool: Spool): Promise<LegacyText> {
  let lead = 0;
  // In Western text most accented letters stand alone. In Cyrillic, Greek or Chinese they come in runs.
  let runs = 0;
  const weigh = (bytes: string): void => {
    for (const { length } of bytes.match(/[\x80-\xff]+/g) ?? []) runs += length > 2 ? length : -length;
    for (const found of bytes.match(HIGH_BYTES) ?? []) lead += found.length > 1 ? 1 : -1;
  };
  weigh(header);
  for await (const bytes of pieces(stored, spool)) weigh(bytes);
  const whole = (bytes: string): string => fromWindows1252(Buffer.from(bytes, 'latin1'));
  const letter = (bytes: string): string => (bytes.length > 1 ? Buffer.from(bytes, 'latin1').toString() : whole(bytes));
  const decode = lead > 0 ? (bytes: string): string => bytes.replace(HIGH_BYTES, letter) : whole;
  const out = new SpoolWriter(spool);
  for await (const bytes of pieces(stored, spool)) out.text(decode(bytes));
  const what = lead > 0 ? 'Some bytes of the text are not UTF-8, so they were' : 'The text is not UTF-8, so it was';
  const isDoubtful = lead <= 0 && runs > 0;
  const message = `${what} read as windows-1252${isDoubtful ? ', which it does not look like' : ''}. FORMAT CSV (encoding = '…') names another.`;
  return {
    stored: out.close(),
    decode,
    notice: isDoubtful ? { level: 'warning', message, affectsRows: true } : { level: 'note', message },
  };
}

/** Cut between UTF-8 characters. Rows end with a line feed, so nothing is left over. */
async function* pieces(stored: Stored, spool: Spool): AsyncGenerator<string> {
  let carried = '';
  for await (const block of spool.blocks([stored])) {
    const whole = wholeCharacters(block);
    yield carried + block.toString('latin1', 0, whole);
    carried = block.toString('latin1', whole);
  }
}
