// The shell libraries each lack something that a copied command has: $'…' strings, variables, or cmd.exe's carets.
import { isUtf8 } from 'node:buffer';
import { SqlxError } from '../../core/error.js';

const PIECE =
  /\\\r?\n|\s+|(?<!\S)#[^\n]*|[|;&<>]|'[^']*'|\$'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\\.|\$\{\w+\}|\$\w+|./gs;
const ANSI_PIECE =
  /\\(?:x([\da-fA-F]{1,2})|([0-7]{1,3})|(?:u([\da-fA-F]{1,4}(?:\\u[dD][c-fC-F][\da-fA-F]{2})?)|U([\da-fA-F]{1,8}))|c(.)|(.))|[^\\]+/gs;
const CONTROLS: Readonly<Record<string, string>> = {
  a: '\x07',
  b: '\b',
  e: '\x1b',
  E: '\x1b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
};

/** The words of the first command in a shell's text, with `$NAME` as `${NAME}`. Nothing is run or expanded. */
export function shellWords(text: string): string[] {
  const command = text.replace(/^(?:\s*#.*\n)*\s*(?:\$\s+)?/, '');
  if (/^curl(?:\.exe)?\s+(?:--url\s+)?\^"/i.test(command)) return windowsWords(command);
  const words: string[] = [];
  let isInWord = false;
  for (const [piece] of command.matchAll(PIECE)) {
    if (/^\\\r?\n/.test(piece) || (piece.startsWith('#') && !isInWord)) continue;
    // An & inside a word is a URL that lost its quotes.
    if (/^[|;<>]/.test(piece) || (piece === '&' && !isInWord)) break;
    const isSpace = /^\s/.test(piece);
    if (!isSpace) words.push((isInWord ? words.pop() : '') + unquoted(piece));
    isInWord = !isSpace;
  }
  return words;
}

function unquoted(piece: string): string {
  if (piece === "'" || piece === '"') throw unreadable('has a quote that is never closed');
  if (piece.startsWith("'")) return piece.slice(1, -1);
  if (piece.startsWith("$'")) return ansiText(piece.slice(2, -1));
  if (piece.startsWith('\\')) return piece.slice(1);
  const inner = piece.startsWith('"') ? piece.slice(1, -1) : piece;
  return inner.replace(
    /\\([$`"\\])|\\\r?\n|\$([A-Za-z_]\w*)|(\$\(|`)/g,
    (_, escaped?: string, name?: string, runs?: string) => {
      if (runs) throw unreadable('runs another command inside it');
      return name ? `\${${name}}` : (escaped ?? '');
    },
  );
}

/** The text of bash's `$'…'`, in which an escape may spell one byte of a UTF-8 character. */
function ansiText(inner: string): string {
  const pieces = Array.from(inner.matchAll(ANSI_PIECE), ([spelt, hex, octal, units, long, control, letter]) => {
    if (hex ?? octal) return Buffer.of(Number.parseInt(hex ?? octal ?? '', hex ? 16 : 8));
    if (control) return Buffer.of(control.charCodeAt(0) & 0x1f);
    if (letter) return Buffer.from(CONTROLS[letter] ?? (/['"?\\]/.test(letter) ? letter : spelt));
    // A browser spells a character outside the Basic Multilingual Plane as two units.
    if (units) return Buffer.from(String.fromCharCode(...units.split('\\u').map((unit) => Number.parseInt(unit, 16))));
    if (!long) return Buffer.from(spelt);
    const code = Number.parseInt(long, 16);
    if (code > 0x10ffff) throw unreadable(`has ${spelt}, which is not a character`);
    return Buffer.from(String.fromCodePoint(code));
  });
  const bytes = Buffer.concat(pieces);
  if (!isUtf8(bytes))
    throw new SqlxError('USAGE', "The curl command has bytes in $'…' that are not UTF-8, and sqlx sends only text");
  return bytes.toString();
}

/** A browser's "Copy as cURL (cmd)": carets escape for cmd.exe, and then backslashes for curl itself. */
function windowsWords(command: string): string[] {
  const line = command
    .replace(/\^\r?\n\r?\n/g, '\0')
    .replace(/\^\r?\n/g, ' ')
    .replace(/\^(.)/g, '$1');
  return Array.from(line.matchAll(/"((?:[^"\\]|\\.)*)"|\S+/g), ([word, quoted]) =>
    (quoted?.replace(/\\(["\\])/g, '$1') ?? word).replaceAll('\0', '\n'),
  );
}

function unreadable(problem: string): SqlxError {
  return new SqlxError('USAGE', `The curl command ${problem}`, {
    hint: 'Give it as arguments, so that your shell reads it: sqlx probe curl …',
  });
}
