import { StatementBuffer } from './statement-buffer.js';

/** Tells what is still open after each line of a text that is being edited. Lines added at its end cost only themselves. */
export class Continuations {
  #buffer = new StatementBuffer();
  #scanned = '';
  #marks: (string | undefined)[] = [];

  /** A `StatementBuffer.continuation` for each line that has its line feed. */
  of(text: string): readonly (string | undefined)[] {
    if (text.slice(0, this.#scanned.length) !== this.#scanned)
      [this.#buffer, this.#scanned, this.#marks] = [new StatementBuffer(), '', []];
    for (const line of text.slice(this.#scanned.length).split('\n').slice(0, -1)) {
      this.#buffer.add(line);
      this.#marks.push(this.#buffer.continuation);
    }
    this.#scanned = text.slice(0, text.lastIndexOf('\n') + 1);
    return this.#marks;
  }
}
