import { existsSync } from 'node:fs';
import { type CAC, cac } from 'cac';
import { SqlxError } from '../core/error.js';
import { nearest, suggest } from '../core/suggestion.js';
import { VERSION } from '../core/version.js';
import { COMMANDS, type Command, type CommandName } from './command-table.js';
import { FLAGS, type FlagName, type Flags, REPEATABLE } from './flags.js';

type Request =
  | { readonly kind: 'command'; readonly name: CommandName; readonly args: readonly string[]; readonly flags: Flags }
  | { readonly kind: 'text'; readonly text: string };

/** cac makes numbers of `007` and `1e5`, and flags of `-` and `-- comment`. No argument can hold a NUL, so one shields each value. */
const SHIELD = '\0';
const SCRIPT_FILE = /\.sql\w?$/i;
const NAMES = Object.keys(FLAGS) as FlagName[];
const spellingsOf = (name: FlagName): string[] => FLAGS[name][0].replace(/ <.*/, '').split(', ');
const BY_SPELLING = new Map(NAMES.flatMap((name) => spellingsOf(name).map((spelling) => [spelling, name])));
const longOf = (name: FlagName): string => spellingsOf(name).at(-1) ?? '';

export function parseArguments(argv: readonly string[], isInteractive: boolean): Request {
  const { words, given, asks } = shield(argv);
  if (asks.has('version') || words[0] === 'version') return { kind: 'text', text: `sqlx ${VERSION}` };
  const wantsHelp = asks.has('help') || words[0] === 'help';
  if (words[0] === 'help') words.shift();
  if (asks.has('serve')) words.unshift('serve');
  const [first] = words;
  if (wantsHelp && !Object.hasOwn(COMMANDS, first ?? '')) return helpOf(parser(COMMANDS));
  refuseScriptAsFormat(given);
  const name = commandName(words, given, isInteractive);
  const command: Command = COMMANDS[name];
  const stranger = given.find(([flag]) => !command.flags.includes(flag))?.[0];
  if (stranger && !wantsHelp) {
    throw new SqlxError('USAGE', `${longOf(stranger)} does not apply to sqlx ${name}`, {
      hint: `sqlx ${name} --help lists the flags that do.`,
    });
  }

  // Each flag that cac is told of costs start-up time.
  const flags = wantsHelp ? command.flags : [...new Set(given.map(([flag]) => flag))];
  const cli = parser({ [name]: { ...command, flags } });
  const operands = (first === name ? words.slice(1) : words).map((word) => SHIELD + word);
  const parsed = cli.parse(
    ['', '', name, ...operands, ...given.map(([flag, value]) => `--${flag}=${SHIELD}${value ?? ''}`)],
    { run: false },
  );
  if (wantsHelp) return helpOf(cli);
  return {
    kind: 'command',
    name,
    args: parsed.args.slice(0, operands.length).map(unshield),
    flags: flagsOf(given, parsed.options),
  };
}

/** In psql and others, `-f` names the script. */
function refuseScriptAsFormat(given: readonly [FlagName, string?][]): void {
  const path = given.find(([flag, value = '']) => flag === 'format' && SCRIPT_FILE.test(value))?.[1];
  if (path === undefined) return;
  throw new SqlxError('USAGE', `-f chooses an output format, and ${path} is a script`, {
    hint: `To run it, leave out the flag: sqlx ${path}`,
  });
}

function unshield(value: unknown): string {
  return String(value).slice(SHIELD.length);
}

/** Tells flags, with their values, from the other words. */
function shield(argv: readonly string[]): { words: string[]; given: [FlagName, string?][]; asks: Set<string> } {
  const [words, given, asks] = [[] as string[], [] as [FlagName, string?][], new Set<string>()];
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

function commandName(
  [first]: readonly string[],
  given: readonly [FlagName, string?][],
  isInteractive: boolean,
): CommandName {
  if (first !== undefined && Object.hasOwn(COMMANDS, first)) return first as CommandName;
  if (first === undefined) {
    if (given.some(([flag]) => flag === 'query' || flag === 'template')) return 'run';
    if (isInteractive) return 'repl';
    throw new SqlxError('USAGE', 'There is nothing to run', {
      hint: 'Give a FILE.sql, -q SQL, or - to read stdin. sqlx --help says more.',
    });
  }
  if (first === '-' || /^https?:\/\//i.test(first) || SCRIPT_FILE.test(first) || existsSync(first)) return 'run';
  const hint = /\s/.test(first)
    ? 'To run SQL, put -q before it.'
    : suggest(first, Object.keys(COMMANDS), 'The commands');
  throw new SqlxError(
    'USAGE',
    /\s/.test(first) ? 'That is neither a command nor a file' : `There is no command or file '${first}'`,
    { hint },
  );
}

function parser(commands: Readonly<Record<string, Command>>): CAC {
  const cli = cac('sqlx');
  for (const [name, { operands, about, flags, examples }] of Object.entries(commands)) {
    const command = cli.command(`${name} ${operands}`.trim(), about).ignoreOptionDefaultValue();
    for (const flag of flags) command.option(FLAGS[flag][0], FLAGS[flag][1]);
    for (const example of examples) command.example(`  ${example}`);
  }
  for (const example of COMMANDS.run.examples) cli.example(`  ${example}`);
  cli.globalCommand.helpCallback = (sections) => [
    { body: cli.matchedCommand?.description ?? `sqlx ${VERSION}: any HTTP API as a table in DuckDB` },
    ...sections
      .slice(1)
      .flatMap((section) =>
        section.title?.startsWith('For more info')
          ? { body: 'sqlx COMMAND --help lists the flags of each.' }
          : { ...section, body: section.body.replace(/ (?:\(default: true\))?$/gm, '') },
      ),
  ];
  return cli;
}

/** cac can only print its help, through the console, whose stream takes longer to load than all the rest. */
function helpOf(cli: CAC): Request {
  const { info } = console;
  let text = '';
  console.info = (printed: string) => {
    text = printed;
  };
  cli.outputHelp();
  console.info = info;
  return { kind: 'text', text };
}

function flagsOf(given: readonly [FlagName, string?][], options: Readonly<Record<string, unknown>>): Flags {
  const entries = given.map(([name, value]) => {
    if (value === undefined) return [name, true];
    const values = [options[name]].flat().map(unshield);
    if ((REPEATABLE as readonly FlagName[]).includes(name)) return [name, values];
    if (name === 'query' && values.length > 1)
      throw new SqlxError('USAGE', '-q is given twice', { hint: 'Put the statements in one, with ; between.' });
    return [name, values.at(-1)];
  });
  return Object.fromEntries(entries) as Flags;
}
