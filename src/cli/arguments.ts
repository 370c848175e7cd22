import { existsSync } from 'node:fs';
import { SqlxError } from '../core/error.js';
import { nearest, suggest } from '../core/suggestion.js';
import { VERSION } from '../core/version.js';
import { COMMANDS, type CommandName } from './command-table.js';
import { FLAGS, type FlagName, type Flags, REPEATABLE } from './flags.js';
import { helpText } from './help.js';

type Request =
  | { readonly kind: 'command'; readonly name: CommandName; readonly args: readonly string[]; readonly flags: Flags }
  | { readonly kind: 'text'; readonly text: string };

type GivenFlag = readonly [name: FlagName, value?: string];

const SCRIPT_FILE = /\.sql\w?$/i;
const NAMES = Object.keys(FLAGS) as FlagName[];
const spellingsOf = (name: FlagName): string[] => FLAGS[name][0].replace(/ <.*/, '').split(', ');
const BY_SPELLING = new Map(NAMES.flatMap((name) => spellingsOf(name).map((spelling) => [spelling, name])));
const longOf = (name: FlagName): string => spellingsOf(name).at(-1) ?? '';

export function parseArguments(argv: readonly string[], isInteractive: boolean): Request {
  const { words, given, asks } = split(argv);
  if (asks.has('version') || words[0] === 'version') return { kind: 'text', text: `sqlx ${VERSION}` };
  const wantsHelp = asks.has('help') || words[0] === 'help';
  if (words[0] === 'help') words.shift();
  if (asks.has('serve')) words.unshift('serve');
  const named = Object.hasOwn(COMMANDS, words[0] ?? '') ? (words.shift() as CommandName) : undefined;
  if (wantsHelp) return { kind: 'text', text: helpText(named) };
  refuseScriptAsFormat(given);
  const name = named ?? impliedCommand(words, given, isInteractive);
  const stranger = given.find(([flag]) => !(COMMANDS[name].flags as readonly FlagName[]).includes(flag))?.[0];
  if (stranger) {
    const hint = `sqlx ${name} --help lists the flags that do.`;
    throw new SqlxError('USAGE', `${longOf(stranger)} does not apply to sqlx ${name}`, { hint });
  }
  return { kind: 'command', name, args: words, flags: flagsOf(given) };
}

/** The function for the word after a command, such as the `ls` of `sqlx cache ls`. */
export function actionNamed<Action>(word: string, actions: Readonly<Record<string, Action>>, command: string): Action {
  if (Object.hasOwn(actions, word)) return actions[word] as Action;
  const message = word === '' ? `Say what sqlx ${command} is to do` : `There is no command sqlx ${command} ${word}`;
  throw new SqlxError('USAGE', message, {
    hint: suggest(word === 'list' ? 'ls' : word, Object.keys(actions), 'The commands'),
  });
}

/** In psql and others, `-f` names the script. */
function refuseScriptAsFormat(given: readonly GivenFlag[]): void {
  const path = given.find(([flag, value = '']) => flag === 'format' && SCRIPT_FILE.test(value))?.[1];
  if (path === undefined) return;
  throw new SqlxError('USAGE', `-f chooses an output format, and ${path} is a script`, {
    hint: `To run it, leave out the flag: sqlx ${path}`,
  });
}

/** Tells flags, with their values, from the other words. cac would make numbers of `007`, and a flag of `-- comment`. */
function split(argv: readonly string[]): { words: string[]; given: GivenFlag[]; asks: Set<string> } {
  const [words, given, asks] = [[] as string[], [] as GivenFlag[], new Set<string>()];
  const rest = [...argv];
  for (let argument = rest.shift(); argument !== undefined; argument = rest.shift()) {
    const [, spelt, attached] = /^(--[^=]+|-[^-])(?:=?(?<=^--.*=|^-.=?)(.*))?$/s.exec(argument) ?? [];
    const name = BY_SPELLING.get(spelt ?? '');
    if (argument === '--') words.push(...rest.splice(0));
    else if (/^(?:probe|add)$/.test(words[0] ?? '') && /^curl(?:\.exe)?$/.test(argument))
      words.push(argument, ...rest.splice(0));
    else if (spelt === undefined) words.push(argument);
    else if (/^(?:-h|--help)$/.test(spelt)) asks.add('help');
    else if (/^(?:-[vV]|--version)$/.test(argument)) asks.add('version');
    else if (/^--(?:server|proxy-mode)$/.test(argument)) asks.add('serve');
    else if (!name && words[0] === 'probe') words.splice(1, 0, 'curl', argument, ...rest.splice(0));
    else if (!name) throw new SqlxError('USAGE', `There is no flag ${spelt.split('\n')[0]}`, { hint: flagHint(spelt) });
    else if (!FLAGS[name][0].endsWith('>')) {
      if (attached) throw new SqlxError('USAGE', `${spelt} takes no value`);
      given.push([name]);
    } else {
      const isNextFlag = BY_SPELLING.has(rest[0] ?? '');
      const value = attached || (argument.endsWith('=') ? '' : isNextFlag ? undefined : rest.shift());
      if (value === undefined)
        throw new SqlxError('USAGE', `${spelt} needs a value`, { hint: `It is written ${FLAGS[name][0]}.` });
      given.push([name, value]);
    }
  }
  return { words, given, asks };
}

function flagHint(spelt: string): string {
  const match = nearest(spelt, NAMES.map(longOf));
  return match ? `Did you mean ${match}?` : 'sqlx COMMAND --help lists the flags.';
}

function impliedCommand([first]: readonly string[], given: readonly GivenFlag[], isInteractive: boolean): CommandName {
  if (first === undefined) {
    if (given.some(([flag]) => flag === 'query' || flag === 'template')) return 'run';
    if (isInteractive) return 'repl';
    throw new SqlxError('USAGE', 'There is nothing to run', {
      hint: 'Give a FILE.sql, -q SQL, or - to read stdin. sqlx --help says more.',
    });
  }
  if (first === '-' || /^https?:\/\//i.test(first) || SCRIPT_FILE.test(first) || existsSync(first)) return 'run';
  if (/\s/.test(first))
    throw new SqlxError('USAGE', 'That is neither a command nor a file', { hint: 'To run SQL, put -q before it.' });
  const hint = suggest(first, Object.keys(COMMANDS), 'The commands');
  throw new SqlxError('USAGE', `There is no command or file '${first}'`, { hint });
}

function flagsOf(given: readonly GivenFlag[]): Flags {
  const entries = given.map(([name, value = true]) => {
    const values = given.flatMap(([other, text]) => (other === name ? text : []));
    if (name === 'query' && values.length > 1)
      throw new SqlxError('USAGE', '-q is given twice', { hint: 'Put the statements in one, with ; between.' });
    return [name, (REPEATABLE as readonly FlagName[]).includes(name) ? values : value];
  });
  return Object.fromEntries(entries) as Flags;
}
