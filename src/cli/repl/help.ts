import { wrapWords } from '../../output/terminal-text.js';

type HelpRow = readonly [term: string, about: string];

const KEYS: readonly HelpRow[] = [
  ['Tab', 'Complete a word, or list the choices'],
  ['Up, Down', 'The lines of the statement, then earlier entries that start with what is typed'],
  ['Ctrl-R', 'Search the earlier entries'],
  ['Alt-Enter', 'A new line, even in a finished statement'],
  ['Ctrl-C', 'Stop the statement, or clear it'],
  ['Ctrl-D', 'Leave'],
];
const INTRODUCTION =
  'End a statement with ; or with GO on a line of its own. A Web CTE stays as a table, so fetch once and explore:';
const EXAMPLES = ["WITH WEB t AS (URL 'https://api.example/items') FROM t;", 'SELECT count(*) FROM t;'];

/** What `.help` prints, wrapped to `width`. */
export function helpText(commands: readonly HelpRow[], width = 80): string {
  const indent = Math.max(...commands.map(([term]) => term.length)) + 2;
  const table = (rows: readonly HelpRow[]): string[] =>
    rows.map(([term, about]) => wrap(term.padEnd(indent), about, width));
  const examples = EXAMPLES.map((sql) => wrap('  ', sql, width));
  return [wrap('', INTRODUCTION, width), '', ...examples, '', ...table(commands), '', ...table(KEYS), ''].join('\n');
}

function wrap(lead: string, text: string, width: number): string {
  const room = Math.max(10, width - lead.length - 1);
  const lines = wrapWords(text, room);
  return lead + lines.join(`\n${' '.repeat(lead.length)}`);
}
