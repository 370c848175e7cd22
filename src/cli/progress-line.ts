import { formatDuration } from '../core/duration.js';
import { counted, formatBytes, formatCount } from '../core/quantity.js';
import type { Database } from '../duckdb/database.js';
import type { SourceProgress } from '../engine/events.js';
import { fit, printable } from '../output/terminal-text.js';
import type { Terminal } from './terminal.js';

const FRAMES = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';
const FRAME_MILLISECONDS = 100;
/** Work that ends sooner than this shows nothing. */
const PATIENCE_MILLISECONDS = 300;

/** One line at the foot of the terminal, which says what long work is doing. */
export class ProgressLine {
  readonly #sources = new Map<string, SourceProgress>();
  #database?: Database;
  #timer?: NodeJS.Timeout;
  #started = 0;
  #isDrawn = false;
  readonly #terminal: Terminal;

  constructor(terminal: Terminal) {
    this.#terminal = terminal;
    terminal.beforeWrite = (stream) => (stream === 'stdout' ? this.stop() : this.#erase());
  }

  /** Has DuckDB keep count of its own progress. */
  async follow(opening: Promise<Database>): Promise<void> {
    const database = await opening;
    if (this.#database === database) return;
    this.#database = database;
    await database.run('SET enable_progress_bar_print = false; SET enable_progress_bar = true');
  }

  update(source: string, progress: SourceProgress | undefined): void {
    if (progress) this.#sources.set(source, progress);
    else this.#sources.delete(source);
  }

  start(): void {
    this.stop();
    this.#started = performance.now();
    this.#timer = setInterval(() => this.#draw(), FRAME_MILLISECONDS).unref();
  }

  /** Also due once rows are being written, since a pager may be drawing on the same terminal. */
  stop(): void {
    clearInterval(this.#timer);
    this.#erase();
  }

  #erase(): void {
    if (this.#isDrawn) this.#terminal.writeError('\r\x1b[K');
    this.#isDrawn = false;
  }

  #draw(): void {
    const elapsed = performance.now() - this.#started;
    if (elapsed < PATIENCE_MILLISECONDS) return;
    const terminal = this.#terminal;
    const done = this.#database?.progress();
    const query = done ? `Running the query, ${Math.floor(done * 100)}%` : 'Working';
    const work = [...this.#sources].map(([name, progress]) => `${name}: ${describe(progress)}`).join(' · ') || query;
    const time = ` ${formatDuration(Math.floor(elapsed / 1000))}`;
    const room = (terminal.screen('stderr')?.width ?? 80) - time.length - 3;
    const frame = FRAMES[Math.floor(elapsed / FRAME_MILLISECONDS) % FRAMES.length] ?? '';
    terminal.writeError(
      `\r${terminal.paint('cyan', frame)} ${fit(printable(work), room)}${terminal.paint('dim', time)}\x1b[K`,
    );
    this.#isDrawn = true;
  }
}

function describe({ bytes, totalBytes, pages, rows, requests, wait }: SourceProgress): string {
  const left =
    wait?.until === undefined ? '' : ` ${formatDuration(Math.max(1, Math.ceil((wait.until - Date.now()) / 1000)))}`;
  const facts = [
    wait && `waiting${left} (${wait.reason})`,
    requests
      ? `${formatCount(requests.done)} of ${counted(requests.total, 'request')}`
      : pages > 1 && counted(pages, 'page'),
    rows > 0 && counted(rows, 'row'),
    bytes > 0 && formatBytes(bytes) + (totalBytes && totalBytes > bytes ? ` of ${formatBytes(totalBytes)}` : ''),
  ];
  return facts.filter(Boolean).join(', ') || 'starting';
}
