/** Ctrl-C at the prompt. */
export const CANCELLED = Symbol('cancelled');

/** Where the shell's lines come from. */
export interface Input {
  /** One line or, from an editor, a whole statement. Undefined at the end, and once it is closed. */
  read(prompt: string): Promise<string | typeof CANCELLED | undefined>;
  /** Gives up the line being read, and whatever was typed ahead. */
  cancel(): void;
  /** Leaves the terminal to `work` for a while. */
  lend<T>(work: () => Promise<T>): Promise<T>;
  close(): void;
}
