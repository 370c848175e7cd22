import { emitKeypressEvents, type Key } from 'node:readline';
import { PassThrough } from 'node:stream';

export interface Stroke {
  /** A key's name, after `C-` for Ctrl and `M-` for Alt; or `text`. */
  readonly key: string;
  readonly text?: string;
  readonly isPasted?: boolean;
}

const [MARK_PASTES, UNMARK_PASTES] = ['\x1b[?2004h', '\x1b[?2004l'];
const TEXT = /^[^\0-\x1f\x7f]+$/;

/**
 * The terminal's keys, in a queue. It stays raw while a statement runs, so that the rest of a pasted script is neither
 * echoed into the results nor cut at the terminal's line limit.
 */
export class Keyboard {
  #strokes: Stroke[] = [];
  /** The keys of the chunk that is being decoded. */
  #arrived?: Key[];
  #wake?: () => void;
  #isPasting = false;
  #isAfterReturn = false;
  #isEnded = false;
  /** Not stdin itself, whose key events belong to template prompts. */
  readonly #decoder = new PassThrough();
  readonly #onInterrupt: () => void;

  constructor(onInterrupt: () => void) {
    this.#onInterrupt = onInterrupt;
    emitKeypressEvents(this.#decoder);
    // A lone Escape comes later than its chunk, once it is clear that no sequence follows.
    this.#decoder.on('keypress', (_: unknown, key: Key) => this.#arrived?.push(key) ?? this.#enqueue([key]));
    process.stdin.on('end', this.close).on('error', this.close);
    this.attach();
  }

  get isIdle(): boolean {
    return this.#strokes.length === 0;
  }

  /** Undefined once the terminal has gone. */
  async next(): Promise<Stroke | undefined> {
    while (this.#strokes.length === 0 && !this.#isEnded) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    return this.#strokes.shift();
  }

  /** Puts these in place of whatever was typed ahead. */
  replace(strokes: Stroke[]): void {
    this.#strokes = strokes;
    this.#wake?.();
  }

  attach(): void {
    if (this.#isEnded) return;
    process.stdin.setRawMode(true);
    process.stdin.on('data', this.#receive).resume();
    process.stderr.write(MARK_PASTES);
  }

  detach(): void {
    process.stderr.write(UNMARK_PASTES);
    process.stdin.off('data', this.#receive).pause();
    process.stdin.setRawMode(false);
  }

  readonly close = (): void => {
    if (this.#isEnded) return;
    this.#isEnded = true;
    this.detach();
    this.replace([]);
  };

  readonly #receive = (chunk: Buffer): void => {
    const keys: Key[] = [];
    this.#arrived = keys;
    this.#decoder.emit('data', chunk);
    this.#arrived = undefined;
    this.#enqueue(keys);
  };

  #enqueue(keys: readonly Key[]): void {
    // Where the terminal does not mark a paste, a tab with more text hard behind it was not typed.
    const lastOther = keys.findLastIndex(({ name }) => name !== 'tab');
    for (const [index, key] of keys.entries()) this.#take(key, index < lastOther);
    this.#wake?.();
  }

  #take(key: Key, isFollowed: boolean): void {
    const { name, sequence = '' } = key;
    const isRestOfReturn = name === 'enter' && this.#isAfterReturn;
    this.#isAfterReturn = name === 'return';
    if (isRestOfReturn) return;
    if (name === 'paste-start' || name === 'paste-end') this.#isPasting = name === 'paste-start';
    else if (sequence === '\x03') this.#onInterrupt();
    else if (TEXT.test(sequence) || (sequence === '\t' && (this.#isPasting || isFollowed))) {
      const earlier = this.#strokes.at(-1)?.text === undefined ? '' : this.#strokes.pop()?.text;
      this.#strokes.push({ key: 'text', text: earlier + sequence });
    } else this.#strokes.push({ key: nameOf(key), isPasted: this.#isPasting });
  }
}

function nameOf({ name = '', ctrl, meta, sequence }: Key): string {
  if (sequence === '\x1f') return 'C-_';
  return `${ctrl ? 'C-' : ''}${meta ? 'M-' : ''}${name === 'enter' ? 'return' : name}`;
}
