/** Every flag, as it is spelt and described in help. One with `<…>` takes a value. */
export const FLAGS = {
  query: ['-q, --query <sql>', 'The SQL itself, in place of a file'],
  header: ['-H, --header <header>', "With a URL, a header to send, as 'Name: value'; repeatable"],
  template: ['--template <name>', 'A named template, in place of a file'],
  format: ['-f, --format <format>', 'table, vertical, chart, csv, tsv, json, ndjson, markdown, parquet or xlsx'],
  output: ['-o, --output <file>', 'Write the last result there; the extension picks the format'],
  maxRows: ['--max-rows <n|all>', 'The most rows that a table shows; 50 by default'],
  escapeFormulas: ['--escape-formulas', 'In CSV and TSV, guard all text that starts like a formula'],
  noEscapeFormulas: ['--no-escape-formulas', 'In the file of -o, leave text that a spreadsheet would run as it is'],
  table: ['--table <name=path>', 'A local file as a table, or - for stdin; repeatable'],
  db: ['--db <file>', 'Run in this DuckDB database instead of in memory'],
  var: ['--var <name=value>', 'A value for ${NAME} and for templates; repeatable'],
  templates: ['--templates <path>', 'Another file or folder of templates; repeatable'],
  stdinName: ['--stdin-name <path>', 'Treat the script on stdin as this file'],
  lines: ['--lines <from:to>', 'Use only these lines of the script'],
  statementAt: ['--statement-at <line:column>', 'Use only the statement there'],
  at: ['--at <line:column>', 'expand: print, as JSON, an edit for the one placeholder there'],
  questions: ['--questions', 'expand: print the open prompts as JSON'],
  refresh: ['--refresh', 'Fetch again, and store'],
  offline: ['--offline', 'Send nothing, and use entries however old'],
  strict: ['--strict', 'Fail, with exit code 3, if rows may be missing, doubled or wrong'],
  allowPartial: ['--allow-partial', 'Use a table that is known to be incomplete, with a warning'],
  maxRequests: ['--max-requests <n>', 'Stop, with exit code 4, before sending more requests than this'],
  noPushdown: ['--no-pushdown', 'Send no filter and no LIMIT to an API'],
  dryRun: ['--dry-run', 'Send the reads, and print each write in place of sending it'],
  restart: ['--restart', 'Forget which writes an earlier run of this script sent'],
  unsure: ['--unsure <resend|skip>', 'What to do with writes that an earlier run left in doubt'],
  encoding: ['--encoding <name>', 'The encoding of local tables; UTF-8 by default'],
  readonly: ['--readonly', 'Open --db for reading only, so that other processes can read it too'],
  noCache: ['--no-cache', 'Neither read nor write the cache'],
  cacheDir: ['--cache-dir <dir>', 'Keep the cache there'],
  redis: ['--redis', 'Share the cache through the local Redis'],
  connect: ['--connect <host:port>', 'Run on a sqlx server, or directly if none answers'],
  config: ['--config <file>', "Read this in place of the user's and the project's files"],
  quiet: ['--quiet', 'Only warnings and errors'],
  verbose: ['--verbose', 'Each request, the time of each phase, and stack traces'],
  fetch: ['--fetch', 'Fetch first, so that the SQL runs as it is in any DuckDB'],
  all: ['--all', 'rm: every entry'],
  expired: ['--expired', 'rm: the expired entries'],
  url: ['--url <url>', "add: the API's base URL. cache rm: the entries whose URL matches this glob"],
  level: ['--level <level>', 'rm: the entries of CTE, SUBQ, EXPR or RESULT'],
  incremental: ['--incremental', 'rm: incremental tables too, which may hold rows that the API has dropped'],
  write: ['--write', 'Turn on the filters that pass, in the sources file'],
  to: ['--to <dir>', 'Write each table there, as a Parquet file'],
  drift: ['--drift <accept|fail>', "Take any change of a table's columns, or none"],
  readOnly: ['--read-only', 'Refuse requests that write to an API'],
  host: ['--host <address>', 'The address to listen on; 127.0.0.1 by default'],
  port: ['--port <port>', 'The port to listen on; 7890 by default'],
  cacheSize: ['--cache-size <size>', 'Memory for hot entries; 1GB by default'],
  queryTimeout: ['--query-timeout <duration>', 'The longest that one query may run, such as 30s'],
  queryMemory: ['--query-memory <size>', "DuckDB's memory for one query, such as 2GB"],
  root: ['--root <dir>', 'The one folder whose files queries may read'],
} as const satisfies Record<string, readonly [spelling: string, about: string]>;

export type FlagName = keyof typeof FLAGS;

export const REPEATABLE = ['table', 'var', 'templates', 'header'] as const satisfies readonly FlagName[];

export type Flags = {
  readonly [Name in FlagName]?: Name extends (typeof REPEATABLE)[number]
    ? readonly string[]
    : (typeof FLAGS)[Name][0] extends `${string}>`
      ? string
      : true;
};
