import { rmSync } from 'node:fs';
import type { Source } from '../source.js';
import type { SpoolProgress } from '../spool/spool.js';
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
  readonly #destination: ParquetTarget;

  constructor(destination: ParquetTarget) {
    this.#destination = destination;
  }

  /** `draft` says how these files would be read if the response ended here, or nothing if they must be rewritten first. */
  offer({ files }: SpoolProgress, draft: (files: readonly string[]) => Source | undefined): void {
    const end = this.#taken + PIECE_FILES;
    // The last file is still being written.
    if (this.#running || this.#stopped || end >= files.length) return;
    const source = draft(files.slice(this.#taken, end).map(({ path }) => path));
    this.#taken = end;
    if (!source || this.#recipes.add(recipeOf(source)).size > MAX_RECIPES) {
      this.#stopped = true;
      return;
    }
    this.#running = this.#convert(source);
  }

  /** Settles as `reading` does, once no file is in use. After a failure there are no pieces. */
  async during<T>(reading: Promise<T>): Promise<T> {
    const [{ status }] = await Promise.allSettled([reading]);
    this.#stopped = true;
    await this.#running;
    if (this.#recipes.size > 0) await this.#configure('RESET threads');
    if (status === 'rejected') for (const { path } of this.pieces) rmSync(path, { force: true });
    return reading;
  }

  async #convert(source: Source): Promise<void> {
    try {
      // The scan needs a core. Sharing it costs more than it gains, since DuckDB's first thread spins while it waits.
      if (this.pieces.length === 0) await this.#configure("SET threads = greatest(1, current_setting('threads') - 1)");
      this.pieces.push(await writePiece(source, this.#destination));
    } catch {
      // A fault that is more than a wrong guess comes again in the final conversion, which reports it.
      this.#stopped = true;
    }
    this.#running = undefined;
  }

  /** A server's instance refuses, and works as well without. */
  async #configure(sql: string): Promise<void> {
    await this.#destination
      .database()
      .then((database) => database.run(sql))
      .catch(() => undefined);
  }
}
