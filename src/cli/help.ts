import { cac } from 'cac';
import { VERSION } from '../core/version.js';
import { COMMANDS, type CommandName } from './command-table.js';
import { FLAGS } from './flags.js';

/** The help of one command, or the list of all. */
export function helpText(only?: CommandName): string {
  const cli = cac('sqlx');
  for (const [name, { operands, about, flags, examples }] of Object.entries(COMMANDS)) {
    const command = cli.command(`${name} ${operands}`.trim(), about);
    if (name !== only) continue;
    cli.matchedCommand = command;
    for (const flag of flags) command.option(FLAGS[flag][0], FLAGS[flag][1]);
    for (const example of examples) command.example(`  ${example}`);
  }
  for (const example of COMMANDS.run.examples) cli.example(`  ${example}`);
  cli.globalCommand.helpCallback = (sections) => [
    { body: only ? COMMANDS[only].about : `sqlx ${VERSION}: any HTTP API as a table in DuckDB` },
    ...sections
      .slice(1)
      .flatMap((section) =>
        section.title?.startsWith('For more info')
          ? { body: 'sqlx COMMAND --help lists the flags of each.' }
          : { ...section, body: section.body.replace(/ (?:\(default: true\))?$/gm, '') },
      ),
  ];
  // cac can only print its help, through the console, whose stream takes longer to load than all the rest.
  const { info } = console;
  let text = '';
  console.info = (printed: string) => {
    text = printed;
  };
  cli.outputHelp();
  console.info = info;
  return text;
}
