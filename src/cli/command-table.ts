import type { FlagName } from './flags.js';

export interface Command {
  /** What follows its name in help. */
  readonly operands: string;
  readonly about: string;
  readonly flags: readonly FlagName[];
  readonly examples: readonly string[];
}

const COMMON: readonly FlagName[] = ['config', 'cacheDir', 'noCache', 'redis', 'quiet', 'verbose'];
const OUTPUT: readonly FlagName[] = ['format', 'output', 'maxRows', 'escapeFormulas', 'noEscapeFormulas'];
const VALUES: readonly FlagName[] = ['var', 'templates'];
const DATA: readonly FlagName[] = [
  ...VALUES,
  'table',
  'encoding',
  'db',
  'readonly',
  'refresh',
  'offline',
  'strict',
  'allowPartial',
  'maxRequests',
  'noPushdown',
];
const SCRIPT: readonly FlagName[] = ['query', 'header', 'template', 'stdinName', 'lines', 'statementAt'];

export const COMMANDS = {
  run: {
    operands: '[file]',
    about: 'Run a script: a file, - for stdin, or -q SQL',
    flags: [...SCRIPT, ...OUTPUT, ...DATA, 'dryRun', 'restart', 'unsure', 'connect', ...COMMON],
    examples: [
      `sqlx -q "WITH WEB t AS (URL 'https://api.example/items' CACHE '1h') SELECT count(*) FROM t"`,
      `sqlx https://api.example/items -H 'Accept: application/json' -q 'SELECT count(*) FROM items'`,
      'sqlx run report.sql --var DAY=2025-09-25 -o report.parquet',
    ],
  },
  probe: {
    operands: '[...request]',
    about: 'Study a URL or a curl command, and print a script that reads all of it',
    flags: ['header', 'var', 'config', 'quiet', 'verbose'],
    examples: [
      'sqlx probe https://api.shop.example/orders > orders.sql',
      `sqlx probe curl -H "Authorization: Bearer $TOKEN" https://api.shop.example/orders`,
      'pbpaste | sqlx probe',
    ],
  },
  tables: {
    operands: '[...words]',
    about: 'List or search the declared web tables, without a request',
    flags: [...OUTPUT, ...COMMON],
    examples: ['sqlx tables', 'sqlx tables order -f json'],
  },
  add: {
    operands: '[name] [...source]',
    about: 'Declare tables in sources/NAME.sql, from an OpenAPI document, a URL or a curl command',
    flags: ['url', 'header', 'var', 'config', 'quiet', 'verbose'],
    examples: [
      'sqlx add shop https://api.shop.example/openapi.json',
      'sqlx add shop openapi.yaml --url https://test.shop.example',
      `sqlx add shop.refunds curl -H "Authorization: Bearer $TOKEN" https://api.shop.example/refunds`,
    ],
  },
  check: {
    operands: '[name]',
    about: 'Read a little of each table of a schema, and prove its filters',
    flags: ['write', 'var', 'maxRequests', ...OUTPUT, 'config', 'quiet', 'verbose'],
    examples: ['sqlx check shop --write', 'sqlx check shop.order_lines --var order_id=7'],
  },
  explain: {
    operands: '[file]',
    about: 'Print the plain DuckDB SQL, with each request and its cache state',
    flags: [...SCRIPT, 'fetch', ...DATA, ...COMMON],
    examples: ['sqlx explain report.sql', 'sqlx explain --fetch report.sql | duckdb'],
  },
  repl: {
    operands: '',
    about: 'Open an interactive shell; so does plain sqlx on a terminal',
    flags: ['format', 'maxRows', 'escapeFormulas', 'noEscapeFormulas', ...DATA, ...COMMON],
    examples: ['sqlx repl --table trades=trades.csv', 'sqlx repl --db notes.duckdb'],
  },
  cache: {
    operands: '<ls|rm|stats|verify|warm> [...items]',
    about: 'List, remove, measure, repair or fill the cache',
    flags: ['all', 'expired', 'url', 'level', 'incremental', ...OUTPUT, ...VALUES, 'table', 'db', 'refresh', ...COMMON],
    examples: ['sqlx cache ls', "sqlx cache rm --url 'https://api.example/*'", 'sqlx cache warm report.sql'],
  },
  config: {
    operands: '',
    about: 'Show the settings in force, and where each comes from',
    flags: [...OUTPUT, ...COMMON],
    examples: ['sqlx config'],
  },
  login: {
    operands: '[host]',
    about: 'Log in to an OAuth endpoint in a browser, and save the login',
    flags: ['config', 'quiet', 'verbose'],
    examples: ['sqlx login api.shop.example'],
  },
  logout: {
    operands: '[host]',
    about: 'Forget a saved login',
    flags: ['config', 'quiet', 'verbose'],
    examples: ['sqlx logout api.shop.example'],
  },
  template: {
    operands: '<ls|show|expand|test> [...items]',
    about: 'List, print, expand or check templates',
    flags: [...SCRIPT, 'at', 'questions', ...VALUES, ...OUTPUT, ...COMMON],
    examples: ['sqlx template ls', 'sqlx template expand --template BY_DESK --var Desk=Rates'],
  },
  sync: {
    operands: '[...names]',
    about: 'Land web tables in a database or a folder, each whole or not at all',
    flags: ['db', 'to', 'drift', 'strict', 'maxRequests', 'var', ...OUTPUT, ...COMMON],
    examples: ['sqlx sync shop --db warehouse.duckdb', 'sqlx sync shop.orders shop.order_lines --to lake/'],
  },
  mcp: {
    operands: '[folder]',
    about: 'Let a coding agent query the web tables, over the Model Context Protocol',
    flags: ['maxRequests', 'queryTimeout', 'queryMemory', 'strict', 'allowPartial', 'offline', ...COMMON],
    examples: ['sqlx mcp', 'sqlx mcp ~/shop --max-requests 1000'],
  },
  serve: {
    operands: '',
    about: 'Run queries for a team over HTTP, with one cache',
    flags: [
      'host',
      'port',
      'cacheSize',
      'queryTimeout',
      'queryMemory',
      'root',
      'readOnly',
      'strict',
      'allowPartial',
      ...COMMON,
    ],
    examples: ['sqlx serve --port 7890 --cache-size 512MB', 'sqlx run report.sql --connect 127.0.0.1:7890'],
  },
} satisfies Record<string, Command>;

export type CommandName = keyof typeof COMMANDS;
