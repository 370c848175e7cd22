import { readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { SqlxError } from '../core/error.js';
import { ifPossible } from '../core/files/private-files.js';
import { fileFault } from '../core/files/text-file.js';

/** What DuckDB may open: all under `folders`, and `paths` themselves. */
export interface Grant {
  readonly folders: readonly string[];
  readonly paths: readonly string[];
}

/** These show the server's environment, memory and open files. */
const SYSTEM_FOLDERS = ['/proc', '/dev', '/sys'];

/** The folder whose files queries may read, less the server's own files that lie under it. */
export class Root {
  readonly path: string;
  readonly #privatePaths: readonly string[];

  constructor(given: string, privatePaths: readonly string[]) {
    this.#privatePaths = privatePaths;
    try {
      this.path = realpathSync.native(given);
      readdirSync(this.path);
    } catch (cause) {
      throw new SqlxError('USAGE', `Cannot use ${given} as --root: ${fileFault(cause)}`, { hint: 'Give a folder.' });
    }
    const owner = this.#hidden().find((hidden) => isWithin(this.path, hidden));
    if (owner) {
      throw new SqlxError('USAGE', `Cannot use ${given} as --root: no query may read ${owner}`, {
        hint: 'Give a folder that holds only data.',
      });
    }
  }

  /** The real path, if a query may read it. A pipe or a device could hold a thread for ever. */
  readable(path: string): string | undefined {
    const real = realPath(path);
    if (!isWithin(real, this.path) || this.#hidden().some((hidden) => isWithin(real, hidden))) return undefined;
    // Whoever reads a missing file says why that fails.
    const stats = ifPossible(() => statSync(real));
    return !stats || stats.isFile() || stats.isDirectory() ? real : undefined;
  }

  /**
   * DuckDB knows no exceptions, so a folder that holds something private is granted entry by entry, along with those
   * of the query's `texts` that name or match files directly in it.
   */
  grant(texts: () => readonly string[]): Grant {
    const hidden = this.#hidden();
    const [folders, paths, split] = [[] as string[], [] as string[], new Set<string>()];
    const visit = (folder: string): void => {
      if (!hidden.some((path) => isWithin(path, folder))) return void folders.push(folder);
      split.add(folder);
      // A link is judged by where it leads.
      for (const entry of ifPossible(() => readdirSync(folder, { withFileTypes: true })) ?? []) {
        const path = join(folder, entry.name);
        if (hidden.includes(path)) continue;
        if (entry.isDirectory()) visit(path);
        else if (entry.isFile()) paths.push(path);
      }
    };
    visit(this.path);
    if (split.size === 0) return { folders, paths };
    const patterns = texts()
      .filter((text) => /[*?[]/.test(text) && !/\*\*|[\0\\]/.test(text))
      .map((text) => resolve(this.path, text))
      .filter((pattern) => split.has(dirname(pattern)) && this.readable(pattern) === pattern);
    return { folders, paths: [...paths, ...patterns] };
  }

  /** Looked up each time, since some do not exist until they are needed. */
  #hidden(): string[] {
    return [...this.#privatePaths, ...SYSTEM_FOLDERS].map(realPath);
  }
}

export function outsideRoot(root: Root | undefined): SqlxError {
  return root
    ? new SqlxError('POLICY', 'The server does not let queries read that path', {
        hint: "They may read the files under its --root, apart from the server's own, and follow no link that leads out.",
      })
    : new SqlxError('POLICY', 'The server lets queries read no files', {
        hint: 'Start it with --root DIR to share a folder.',
      });
}

/** With the links followed in as much of it as exists. */
function realPath(path: string): string {
  const parent = dirname(path);
  return (
    ifPossible(() => realpathSync.native(path)) ?? (parent === path ? path : join(realPath(parent), basename(path)))
  );
}

function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);
}
