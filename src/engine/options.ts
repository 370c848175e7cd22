import type { Clock, Environment } from '../core/environment.js';
import type { Span } from '../core/error.js';
import type { TemplateContext } from '../template/expand.js';
import type { Listener } from './events.js';

export interface EngineOptions {
  /** Where the project's `web.toml`, `file:` URLs and local tables are looked for. */
  readonly cwd: string;
  /** The script from whose folder the project's `web.toml` is looked for before `cwd`. */
  readonly scriptPath?: string;
  readonly env: Environment;
  /** Read in place of the user's and the project's files. */
  readonly configFile?: string;
  readonly cacheDir?: string;
  /** Neither read nor write the cache. */
  readonly noCache?: boolean;
  /** Fail a statement whose rows may be missing, doubled or wrong. */
  readonly strict?: boolean;
  /** Use a table that is known to be incomplete, with a warning. */
  readonly allowPartial?: boolean;
  /** Use the local Redis, unless another is named. */
  readonly redis?: boolean;
  /** A DuckDB file to run in, instead of memory. */
  readonly database?: string;
  /** Open `database` for reading only. */
  readonly readonly?: boolean;
  /** The encoding of local tables. */
  readonly encoding?: string;
  /** Local files to query, by table name. */
  readonly tables?: Readonly<Record<string, string>>;
  /** What the path `/dev/stdin` reads. */
  readonly stdin?: (signal: AbortSignal) => AsyncIterable<Uint8Array>;
  /** `onEvent` has no use for details, which then need not be masked. There is one for every request. */
  readonly skipsDetails?: boolean;
  /** The time by which lifetimes are judged. */
  readonly clock?: Clock;
  readonly onEvent?: Listener;
}

export interface Script {
  readonly text: string;
  /** What errors call it. */
  readonly file: string;
  /** Absolute, if it is a file. Local tables are looked for beside it. */
  readonly path?: string;
  /** Its templates have been expanded, so any `@{` left is plain text. */
  readonly isExpanded?: boolean;
  /** It was written for a bare URL, so an HTML page that plainly has a table is read even without FORMAT HTML. */
  readonly readsPages?: boolean;
  /** The part of `text` that is the script, if not all. */
  readonly span?: Span;
}

export interface RunOptions {
  /** Values for `${NAME}` and for templates, which win over the environment. */
  readonly vars?: Environment;
  /** Fetch again, and store. */
  readonly refresh?: boolean;
  /** Ask the API whatever is cached, but only for what has changed where that can be done. */
  readonly revalidate?: boolean;
  /** Send nothing, and use entries however old. */
  readonly offline?: boolean;
  /** In place of the setting. */
  readonly strict?: boolean;
  /** In place of the setting. */
  readonly allowPartial?: boolean;
  /** Fail, with the code `REQUEST_LIMIT`, before sending more requests than this. */
  readonly maxRequests?: number;
  /** Called for each request that the run sends to an API. */
  readonly onRequest?: () => void;
  /** Send no filter and no LIMIT to an API. */
  readonly noPushdown?: boolean;
  /** Refuse all but queries that read declared web tables and nothing else. */
  readonly onlyWebTables?: boolean;
  /** By schema in lower case, a text to read in place of its file of sources. */
  readonly sourceTexts?: Readonly<Record<string, string>>;
  /** Send the reads, and report each write in place of sending it. */
  readonly dryRun?: boolean;
  /** Fail, with the code `POLICY`, where the script would write. */
  readonly refusesWrites?: boolean;
  /** Forget which writes an earlier run of the script sent. */
  readonly restart?: boolean;
  /** What to do with writes that an earlier run left in doubt. */
  readonly unsure?: 'resend' | 'skip';
  /** The lifetime, in seconds, of sources that have no CACHE clause. */
  readonly cacheHint?: number;
  /** Keep each Web CTE as a table for later runs. */
  readonly keepSources?: boolean;
  /** More files and folders of templates. */
  readonly templates?: readonly string[];
  /** Answers a template's prompts. */
  readonly ask?: TemplateContext['ask'];
  readonly signal?: AbortSignal;
}
