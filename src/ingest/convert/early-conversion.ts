import type { SpoolWriter } from '../spool/spool-writer.js';
import type { SpooledTable } from '../spooled-table.js';
import { capThreads } from './thread-cap.js';
import { type ParquetTarget, type Piece, recipeOf, writePiece } from './write-piece.js';

/** Fewer would make small row groups, and many more would keep a finished read waiting. */
const PIECE_FILES = 4;
/** Types that keep changing would have most of the work done twice. */
const MAX_RECIPES = 4;

/**
 * Converts the finished spool files of a response while the rest arrives, with the types known so far. It is only a guess:
 * `writeTable` takes a piece if the types of all the data lead to the very same statement, and otherwise writes it again.
 * It also keeps memory flat: one `read_csv` holds on to its buffers until DuckDB's memory limit.
 */
export class EarlyConversion {
  readonly pieces: Piece[] = [];
  readonly #recipes = new Set<string>();
  #taken = 0;
  #running: Promise<void> | undefined;
  #stopped = false;
  #uncap?: () => Promise<void>;

  constructor(private readonly destination: ParquetTarget) {}

  /** `draft` says how these files would be read if the response ended here, or nothing if they must be rewritten first. */
  offer({ files }: SpoolWriter, draft: (files: readonly string[]) => SpooledTable | undefined): void {
    const end = this.#taken + PIECE_FILES;
    // The last file is still being written.
    if (this.#running || this.#stopped || end >= files.length) return;
    const table = draft(files.slice(this.#taken, end).map(({ path }) => path));
    this.#taken = end;
    if (!table || this.#recipes.add(recipeOf(table)).size > MAX_RECIPES) {
      this.#stopped = true;
      return;
    }
    this.#running = this.#convert(table);
  }

  /** Settles as `reading` does, once no file is in use. */
  async during<T>(reading: Promise<T>): Promise<T> {
    await Promise.allSettled([reading]);
    this.#stopped = true;
    await this.#running;
    await this.#uncap?.();
    return reading;
  }

  async #convert(table: SpooledTable): Promise<void> {
    try {
      // The scan needs a core. Sharing it costs more than it gains, since DuckDB's first thread spins while it waits.
      this.#uncap ??= await capThreads(await this.destination.database(), 'allButOne');
      this.pieces.push(await writePiece(table, this.destination));
    } catch {
      // A fault that is more than a wrong guess comes again in the final conversion, which reports it.
      this.#stopped = true;
    }
    this.#running = undefined;
  }
}
