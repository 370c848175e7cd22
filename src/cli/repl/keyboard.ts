import { emitKeypressEvents, type Key } from 'node:readline';
import { PassThrough } from 'node:stream';

/** Text to insert, or any other key. */
type Stroke = string | Key;

const [MARK_PASTES, UNMARK_PASTES] = ['\x1b[?2004h', '\x1b[?2004l'];
const TEXT = /^[^\0-\x1f\x7f]+$/;

/**
 * The terminal's keys, in a queue. It stays raw while a statement runs, so that the rest of a pasted script is neither
 * echoed into the results nor cut at the terminal's line limit.
 */
export class Keyboard {
  private strokes: Stroke[] = [];
  private arrived: Key[] = [];
  private wake?: () => void;
  private isPasting = false;
  private isAfterReturn = false;
  private isEnded = false;
  /** Not stdin itself, whose key events belong to template prompts. */
  private readonly decoder = new PassThrough();

  constructor(private readonly onInterrupt: () => void) {
    emitKeypressEvents(this.decoder);
    this.decoder.on('keypress', (_: unknown, key: Key) => this.arrived.push(key));
    process.stdin.on('end', this.close).on('error', this.close);
    this.attach();
  }

  /** Undefined once the terminal has gone. */
  async next(): Promise<Stroke | undefined> {
    while (this.strokes.length === 0 && !this.isEnded) {
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
    return this.strokes.shift();
  }

  /** Puts these in place of whatever was typed ahead. */
  replace(...strokes: Stroke[]): void {
    this.strokes = strokes;
    this.wake?.();
  }

  attach(): void {
    if (this.isEnded) return;
    process.stdin.setRawMode(true);
    process.stdin.on('data', this.receive).resume();
    process.stderr.write(MARK_PASTES);
  }

  detach(): void {
    process.stderr.write(UNMARK_PASTES);
    process.stdin.off('data', this.receive).pause();
    process.stdin.setRawMode(false);
  }

  readonly close = (): void => {
    if (this.isEnded) return;
    this.isEnded = true;
    this.detach();
    this.replace();
  };

  private readonly receive = (chunk: Buffer): void => {
    this.decoder.emit('data', chunk);
    const keys = this.arrived.splice(0);
    // Where the terminal does not mark a paste, a tab with more text hard behind it was not typed.
    const lastOther = keys.findLastIndex(({ name }) => name !== 'tab');
    for (const [index, key] of keys.entries()) this.take(key, index < lastOther);
    this.wake?.();
  };

  private take(key: Key, isFollowed: boolean): void {
    const { name, sequence = '' } = key;
    const isRestOfReturn = name === 'enter' && this.isAfterReturn;
    this.isAfterReturn = name === 'return';
    if (isRestOfReturn) return;
    if (name === 'paste-start' || name === 'paste-end') this.isPasting = name === 'paste-start';
    else if (sequence === '\x03') this.onInterrupt();
    else if (TEXT.test(sequence) || (sequence === '\t' && (this.isPasting || isFollowed))) {
      const last = this.strokes.at(-1);
      this.strokes.push(typeof last === 'string' ? this.strokes.pop() + sequence : sequence);
    } else this.strokes.push(key);
  }
}
