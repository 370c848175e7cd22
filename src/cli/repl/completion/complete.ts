import { readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { ifPossible } from '../../../core/files/private-files.js';
import { tableFiles } from '../../../engine/tables/table-files.js';
import { CONTROLS } from '../../../output/terminal-text.js';
import { lex, Unclosed } from '../../../transpile/syntax/lexer.js';
import { TokenList } from '../../../transpile/syntax/token-list.js';
import { DOT_COMMANDS, pathOf } from '../dot-commands.js';
import type { Shell } from '../shell.js';
import { isCommand, tokensOf } from '../statement-buffer.js';
import { sqlCandidates } from './complete-sql.js';
import { webCandidates } from './complete-web.js';
import type { Completion } from './completion.js';

const NOTHING: Completion = { length: 0, candidates: [] };
const WORD = /(?<![\p{L}\p{N}_$])[\p{L}\p{N}_$]*$/u;

/** What could stand at the cursor. `before` holds the statement's earlier lines too. */
export async function complete(before: string, after: string, shell: Shell): Promise<Completion> {
  if (!isCommand(before)) return completeSql(before, after, shell);
  const [, name = '', operand] = /^\s*(\S*)(?:\s+(.*))?$/s.exec(before) ?? [];
  if (operand === undefined) {
    const names = Object.entries(DOT_COMMANDS).map(([known, command]) => (command.operand ? `${known} ` : known));
    return matching(name, [names]);
  }
  if (name === '.explain') return completeSql(operand, after, shell);
  if (DOT_COMMANDS[name]?.operand === '[NAME]') return completeSql(`FROM ${operand}`, '', shell);
  if (DOT_COMMANDS[name]?.operand?.includes('FILE')) return completeFile(operand.replace(/^['"]/, ''), shell);
  return matching(operand, [DOT_COMMANDS[name]?.choices ?? []]);
}

async function completeSql(before: string, after: string, shell: Shell): Promise<Completion> {
  const last = tokensOf(before).at(-1);
  const open = last?.tokenType === Unclosed ? before.slice(last.startOffset) : undefined;
  if (open !== undefined && !open.startsWith('"')) {
    const isPath = /\b(?:FROM|JOIN|TO|ATTACH|read_\w+\s*\()\s*'$/i.test(before.slice(0, 1 - open.length || undefined));
    return isPath ? completeFile(open.slice(1), shell) : NOTHING;
  }
  const typed = open ?? WORD.exec(before)?.[0] ?? '';
  // A stand-in for the word, which is lost if the cursor is in a comment.
  const { tokens } = lex(`${before.slice(0, before.length - typed.length)} _`);
  if (tokens.at(-1)?.startOffset !== before.length - typed.length + 1) return NOTHING;
  const list = new TokenList(tokens.slice(tokens.findLastIndex(({ image }) => image === ';') + 1, -1));
  const web = webCandidates(list);
  const unread = [...shell.engine.deferredTables(), ...dataFileNames(shell.invocation().cwd)];
  const tiers = web ? [web] : await sqlCandidates(list, { typed, after, unread }, shell.engine).catch(() => []);
  return matching(typed, tiers);
}

/** Without their extensions, as a query names them. */
function dataFileNames(folder: string): string[] {
  return tableFiles(folder)
    .filter(({ name, path }) => !name.startsWith('.') && ifPossible(() => statSync(path).isFile()))
    .map(({ name, path }) => basename(path).slice(0, name.length));
}

function completeFile(typed: string, shell: Shell): Completion {
  const cut = typed.lastIndexOf('/') + 1;
  const [folder, start] = [pathOf(typed.slice(0, cut), shell) || '.', typed.slice(cut)];
  const names = (ifPossible(() => readdirSync(folder)) ?? [])
    .filter((name) => name.startsWith(start) && (start !== '' || !name.startsWith('.')))
    .map((name) => (ifPossible(() => statSync(join(folder, name)).isDirectory()) ? `${name}/` : name));
  return matching(start, [names]);
}

/** The matches of the first tier that has any. A name with a control character in it is not put on the screen. */
function matching(typed: string, tiers: readonly (readonly string[])[]): Completion {
  const bare = (text: string): string => text.replace(/^"/, '').toLowerCase();
  const matches = (candidate: string): boolean =>
    bare(candidate).startsWith(bare(typed)) && candidate.search(CONTROLS) < 0;
  const found = tiers.map((tier) => tier.filter(matches)).find((tier) => tier.length > 0) ?? [];
  const distinct = new Map(found.map((candidate) => [candidate.trimEnd(), candidate]));
  return { length: typed.length, candidates: [...distinct.values()] };
}
