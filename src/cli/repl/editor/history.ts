import { join } from 'node:path';
import type { Environment } from '../../../core/environment.js';
import { type AppendLog, appendLine, readLines } from '../../../core/files/append-log.js';
import { ifPossible } from '../../../core/files/private-files.js';
import { xdgFolder } from '../../../core/files/user-folders.js';
import { Secrets } from '../../../core/secrets.js';
import { CONTROLS, printable } from '../../../output/terminal-text.js';
import { secretSpans } from '../../../transpile/literal-secrets.js';

const MAX_BYTES = 1 << 20;
/** A longer entry is pasted data, and would push out many that were typed. */
const MAX_ENTRY_BYTES = MAX_BYTES / 16;
/** A shorter value may be an ordinary word, and is masked only where it is named. */
const DISTINCT_LENGTH = 8;

/** What the user has entered. In memory it is as typed; the file has a JSON string a line, with secrets masked. */
export class ShellHistory {
  /** Oldest first. */
  readonly entries: string[];
  readonly #log: AppendLog;
  /** Those met so far, which a later entry may repeat with no name to give them away. */
  readonly #secrets = new Secrets();
  readonly #redact: (text: string) => string;

  constructor(env: Environment, redact: (text: string) => string) {
    this.#redact = redact;
    this.#log = { path: join(xdgFolder('STATE', env), 'sqlx', 'history'), maxBytes: MAX_BYTES, compact: newerHalf };
    this.entries = readLines(this.#log.path)
      .map((line): unknown => ifPossible(() => JSON.parse(line)))
      .filter((entry) => typeof entry === 'string')
      .map((entry) => entry.replace(CONTROLS, (control) => (/[\n\t]/.test(control) ? control : printable(control))));
  }

  /** Due after the entry has run, when the engine knows the secrets that it used. */
  add(entry: string): void {
    if (!this.remember(entry) || Buffer.byteLength(entry) > MAX_ENTRY_BYTES) return;
    appendLine(this.#log, JSON.stringify(this.#masked(entry)));
  }

  /** Keeps an entry until the shell ends, and says whether it was new. */
  remember(entry: string): boolean {
    if (entry.trim() === '' || entry === this.entries.at(-1)) return false;
    this.entries.push(entry);
    return true;
  }

  #masked(entry: string): string {
    let [masked, done] = ['', 0];
    for (const { start, end } of secretSpans(entry)) {
      if (end - start >= DISTINCT_LENGTH) this.#secrets.add(entry.slice(start, end));
      masked += `${entry.slice(done, start)}***`;
      done = end;
    }
    return this.#secrets.redact(this.#redact(masked + entry.slice(done)));
  }
}

function newerHalf(lines: readonly string[]): string[] {
  let room = MAX_BYTES / 2;
  const lastDropped = lines.findLastIndex((line) => {
    room -= Buffer.byteLength(line) + 1;
    return room < 0;
  });
  return lines.slice(lastDropped + 1);
}
