import { join } from 'node:path';
import { searchTables } from '../../catalog/table-info.js';
import { SqlxError } from '../../core/error.js';
import { homeFolder } from '../../core/files/user-folders.js';
import { suggest } from '../../core/suggestion.js';
import { quoteName } from '../../duckdb/quote.js';
import { formatTitle, type OutputFormat, parseFormat } from '../../output/format.js';
import { DEFAULT_MAX_ROWS } from '../../output/formats/table.js';
import { isName, lex } from '../../transpile/syntax/lexer.js';
import { parseArguments } from '../arguments.js';
import { cacheCommand } from '../commands/cache-command.js';
import { printSql } from '../commands/explain-command.js';
import { scriptFile } from '../read-script.js';
import { parseMaxRows } from '../results.js';
import { LIST_COLUMNS, listTables } from './completion/catalog.js';
import { editFile } from './external-editor.js';
import { helpText } from './help.js';
import { Redirect } from './redirect.js';
import type { Shell } from './shell.js';

interface DotCommand {
  /** What follows its name in help. Without it, it takes nothing. */
  readonly operand?: string;
  readonly about: string;
  /** For completion. */
  readonly choices?: readonly string[];
  /** `line` is the whole command with its name blanked out, so that a column in it is a column of what was typed. */
  run(shell: Shell, operand: string, line: string): Promise<void> | void;
}

const TEXT_FORMATS: readonly OutputFormat[] = [
  'table',
  'vertical',
  'csv',
  'tsv',
  'json',
  'ndjson',
  'markdown',
  'chart',
];
const CACHE_FLAGS = ['all', 'expired', 'url', 'level', 'incremental'];

const leave = (shell: Shell): void => {
  shell.isDone = true;
};

export const DOT_COMMANDS: Readonly<Record<string, DotCommand>> = {
  '.tables': { operand: '[WORD]', about: 'List or search tables, views, kept Web CTEs and web tables', run: tables },
  '.schema': { operand: '[NAME]', about: 'Show the columns of one table, or of all', run: schema },
  '.format': { operand: '[FORMAT]', about: `Print as ${TEXT_FORMATS.join(', ')}`, choices: TEXT_FORMATS, run: format },
  '.maxrows': { operand: '[N|all]', about: 'Show up to N rows of a table', choices: ['all'], run: maxRows },
  '.timer': { operand: '[on|off]', about: 'Say how long each statement takes', choices: ['on', 'off'], run: timer },
  '.explain': { operand: '[SQL]', about: 'Show SQL, or the last statement, as plain DuckDB SQL', run: explain },
  '.cache': {
    operand: '[ACTION]',
    about: 'List the cache; or stats, verify, warm, rm KEY, rm --all',
    choices: ['ls', 'rm', 'stats', 'verify', 'warm'],
    run: cache,
  },
  '.read': { operand: 'FILE', about: 'Run a script', run: read },
  '.refresh': { operand: '[NAME]', about: 'Fetch again, and repeat the last query; or fetch one table', run: refresh },
  '.edit': { operand: '[FILE]', about: 'Edit the last statement, or a script, in $EDITOR, and run it', run: edit },
  '.output': { operand: '[FILE]', about: 'Write results to a file, or without one to the screen again', run: output },
  '.help': { about: 'Show this', run: help },
  '.quit': { about: 'Leave', run: leave },
  '.exit': { about: 'Leave', run: leave },
};

export async function runDotCommand(text: string, shell: Shell): Promise<void> {
  const [head = '', typed = ''] = /^\s*(\.[^\s;]*)/.exec(text) ?? [];
  const name = typed.toLowerCase();
  const command = DOT_COMMANDS[name];
  if (!command) {
    const hint = suggest(name, Object.keys(DOT_COMMANDS), 'The commands');
    throw new SqlxError('USAGE', `There is no command ${typed}`, { hint });
  }
  const rest = text.slice(head.length);
  const operand = rest.trim().replace(/\s?;$/, '');
  if (operand !== '' && command.operand === undefined) throw new SqlxError('USAGE', `${name} takes no arguments`);
  await command.run(shell, operand, head.replace(/\S/g, ' ') + rest);
}

/** A format in which one result can follow another. */
export function textFormat(format: OutputFormat): OutputFormat {
  if (TEXT_FORMATS.includes(format)) return format;
  throw new SqlxError('USAGE', `The shell cannot print ${formatTitle(format)}`, {
    hint: `Write a file with .output result.${format}.`,
  });
}

function help(shell: Shell): Promise<void> {
  const { terminal } = shell.invocation();
  const commands = Object.entries(DOT_COMMANDS).map(([name, { operand = '', about }]): [string, string] => [
    `${name} ${operand}`,
    about,
  ]);
  return terminal.write(helpText(commands, terminal.screen('stdout')?.width));
}

async function tables(shell: Shell, word: string): Promise<void> {
  const warn = (message: string): void => shell.invocation().notify('warning', message);
  const web = searchTables(await shell.engine.webTables(warn, shell.runOptions), word);
  await shell.query(
    listTables(
      shell.engine.deferredTables(),
      web.map(({ sql }) => sql),
      word,
    ),
  );
}

function schema(shell: Shell, name: string): Promise<void> {
  if (name === '') return shell.query(LIST_COLUMNS);
  return shell.query(`SELECT column_name AS "column", column_type AS type FROM (DESCRIBE ${tableNamed(name)})`);
}

async function refresh(shell: Shell, name: string): Promise<void> {
  const { engine, lastScript } = shell;
  const options = { revalidate: true, refusesWrites: true };
  const fetch = async (table: string): Promise<void> => {
    const script = { text: `SELECT count(*) FROM ${table}`, file: '.refresh', isExpanded: true };
    for await (const { relation } of engine.run(script, { ...shell.runOptions, ...options })) relation.discard();
  };
  const forgotten = await engine.forgetRows(name === '' ? undefined : unquoted(name));
  if (name !== '') return fetch(tableNamed(name));
  const isRepeated = lastScript !== undefined && (await shell.isQuery(lastScript));
  if (!isRepeated && forgotten.length === 0)
    throw new SqlxError('USAGE', 'There is no query to repeat', {
      hint: 'To fetch one table again, write .refresh NAME.',
    });
  if (isRepeated) await shell.runScript(lastScript, options);
  for (const kept of engine.deferredTables()) if (forgotten.includes(kept)) await fetch(quoteName(kept));
}

/** A table's name as typed, in SQL. Even a bare word is quoted, since it may be a keyword. */
function tableNamed(name: string): string {
  const { tokens } = lex(name);
  const isSql =
    tokens.length % 2 === 1 && tokens.every((token, index) => (index % 2 ? token.image === '.' : isName(token)));
  if (!isSql) return quoteName(unquoted(name));
  return tokens.map(({ image }) => (/^[".]/.test(image) ? image : quoteName(image))).join('');
}

async function format(shell: Shell, name: string): Promise<void> {
  if (name === '') await shell.invocation().terminal.write(`${shell.format}\n`);
  else shell.format = textFormat(parseFormat(name));
}

async function maxRows(shell: Shell, count: string): Promise<void> {
  const current = shell.maxRows ?? DEFAULT_MAX_ROWS;
  if (count === '') await shell.invocation().terminal.write(`${current === Infinity ? 'all' : current}\n`);
  else shell.maxRows = parseMaxRows(count);
}

async function timer(shell: Shell, state: string): Promise<void> {
  if (state === '') await shell.invocation().terminal.write(shell.isTimed ? 'on\n' : 'off\n');
  else if (/^(?:on|off)$/i.test(state)) shell.isTimed = state.toLowerCase() === 'on';
  else throw new SqlxError('USAGE', `The timer cannot be '${state}'`, { hint: 'Write .timer on or .timer off.' });
}

async function explain(shell: Shell, sql: string, line: string): Promise<void> {
  const script = sql === '' ? shell.lastScript : { text: line, file: shell.options.file };
  if (!script) throw new SqlxError('USAGE', 'There is no statement to explain yet', { hint: 'Write .explain SQL.' });
  const invocation = shell.invocation();
  invocation.progress?.start();
  await printSql(`${(await shell.engine.explain(script, shell.runOptions)).trim()}\n`, invocation);
}

async function cache(shell: Shell, operand: string): Promise<void> {
  const words = operand.match(/'[^']*'|"[^"]*"|\S+/g)?.map(unquoted) ?? ['ls'];
  const request = parseArguments(['cache', ...words], false);
  if (request.kind !== 'command' || Object.keys(request.flags).some((flag) => !CACHE_FLAGS.includes(flag))) {
    throw new SqlxError('USAGE', '.cache takes no such flag', {
      hint: 'Its flags belong to .cache rm: --all, --expired, --url GLOB, --level LEVEL and --incremental.',
    });
  }
  await cacheCommand(request.args, shell.invocation(request.flags));
}

function read(shell: Shell, file: string): Promise<void> {
  if (file === '') throw new SqlxError('USAGE', '.read needs a file', { hint: 'It is written .read FILE.' });
  return shell.runScript(scriptFile(pathOf(unquoted(file), shell)));
}

async function edit(shell: Shell, file: string): Promise<void> {
  const named = file === '' ? shell.lastScript?.path : pathOf(unquoted(file), shell);
  const [path, text] = named ? [named] : [join(shell.engine.scratch, 'edit.sql'), shell.lastScript?.text ?? ''];
  const saved = (await shell.options.input.lend(() => editFile(path, text, shell.invocation()))).trim();
  if (named) return shell.runScript(scriptFile(named));
  if (saved === '') return;
  await shell.runScript({ text: saved, file: 'edit.sql' }).finally(() => shell.options.onEdited?.(saved));
}

async function output(shell: Shell, file: string): Promise<void> {
  const redirect = /^(?:stdout|-|)$/.test(file) ? undefined : new Redirect(pathOf(unquoted(file), shell));
  await redirect?.destination(shell.invocation());
  shell.redirect = redirect;
}

/** A path as typed, where `~` is the home folder. */
export function pathOf(typed: string, shell: Shell): string {
  return typed.startsWith('~/') ? join(homeFolder(shell.invocation().env), typed.slice(1)) : typed;
}

function unquoted(text: string): string {
  return text.replace(/^(['"])(.*)\1$/s, '$2');
}
