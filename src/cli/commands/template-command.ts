import { existsSync } from 'node:fs';
import { SqlxError } from '../../core/error.js';
import { counted } from '../../core/quantity.js';
import { checkSyntax } from '../../engine/script/check-script.js';
import type { TemplateContext } from '../../template/context.js';
import { Draft } from '../../template/draft.js';
import { type CursorPosition, expandAt, questionsAt } from '../../template/in-place.js';
import { listTemplates, NO_TEMPLATES, namedTemplate, scriptOf } from '../../template/library.js';
import { maskLiterals } from '../../template/mask-literals.js';
import { type Template, TemplateFile } from '../../template/template-file.js';
import { tryTemplate } from '../../template/trial.js';
import { literalSecrets } from '../../transpile/literal-secrets.js';
import { actionNamed } from '../arguments.js';
import type { Invocation } from '../invocation.js';
import { showError } from '../messages.js';
import { readScript, scriptFile } from '../read-script.js';
import { showListing, textColumns } from '../results.js';
import { printSql } from './explain-command.js';

type TemplateAction = (args: readonly string[], context: TemplateContext, invocation: Invocation) => Promise<void>;

const ACTIONS: Readonly<Record<string, TemplateAction>> = { ls: list, show, expand, test };
const COLUMNS = [...textColumns('name', 'description', 'file'), { name: 'line', type: 'INTEGER' }];

export async function templateCommand(
  [action = '', ...args]: readonly string[],
  invocation: Invocation,
): Promise<void> {
  const act = actionNamed(action, ACTIONS, 'template');
  const { at, questions, lines, stdinName, query, output, format } = invocation.flags;
  if (act !== expand && (at ?? questions ?? lines ?? stdinName ?? query) !== undefined) {
    throw new SqlxError('USAGE', '-q, --at, --questions, --lines and --stdin-name belong to sqlx template expand');
  }
  if (act === expand && (output ?? format) !== undefined) {
    throw new SqlxError('USAGE', '-f and -o do not apply to sqlx template expand', {
      hint: 'Redirect it with > FILE.',
    });
  }
  const context = await (await invocation.engine()).templateContext(invocation.runOptions);
  await act(args, context, invocation);
}

function rowOf({ name, description, script, line }: Template): unknown[] {
  return [name, description, script.file, line];
}

function namesIn(args: readonly string[], { flags }: Invocation): string[] {
  return flags.template === undefined ? [...args] : [...args, flags.template];
}

async function list(args: readonly string[], context: TemplateContext, invocation: Invocation): Promise<void> {
  if (namesIn(args, invocation).length > 0) {
    throw new SqlxError('USAGE', 'sqlx template ls takes no arguments', { hint: '--templates PATH adds a place.' });
  }
  const rows = listTemplates(context).map(rowOf);
  await showListing(invocation, () => ({ columns: COLUMNS, rows }));
  if (rows.length === 0) invocation.notify('note', `There are no templates. ${NO_TEMPLATES}`);
}

async function show(args: readonly string[], context: TemplateContext, invocation: Invocation): Promise<void> {
  const [name, extra] = namesIn(args, invocation);
  if (name === undefined || extra !== undefined) {
    throw new SqlxError('USAGE', "sqlx template show takes one template's name", {
      hint: 'sqlx template ls lists them.',
    });
  }
  const template = namedTemplate(name, listTemplates(context));
  const { text, span } = template.script;
  const body = text.slice(span?.start, span?.end);
  if ((invocation.flags.format ?? invocation.flags.output) !== undefined) {
    const columns = [...COLUMNS, ...textColumns('text')];
    return showListing(invocation, () => ({ columns, rows: [[...rowOf(template), body]] }));
  }
  const description = template.description && `-- Description: ${template.description}\n`;
  await printSql(`-- Template: ${template.name}\n${description}${body}\n`, invocation);
}

async function expand(args: readonly string[], context: TemplateContext, invocation: Invocation): Promise<void> {
  const { at, questions } = invocation.flags;
  const position = at === undefined ? undefined : readPosition(at);
  const script = await readScript(args, invocation);
  const printJson = (value: unknown): Promise<void> => printSql(`${JSON.stringify(value)}\n`, invocation);
  if (position) {
    return printJson(questions ? questionsAt(script, context, position) : await expandAt(script, context, position));
  }
  const draft = new Draft(script, context);
  if (questions) return printJson(draft.questions());
  await draft.answer();
  const filling = draft.fill();
  const shown = maskLiterals(filling.masked());
  await printSql(shown.replace(/(?<!\n)$/, '\n'), invocation);
  if (shown !== filling.text)
    invocation.notify('note', 'Secrets are shown as ***, so this text will not run as it is.');
}

function readPosition(text: string): CursorPosition {
  const [, line, column] = /^([1-9]\d*):([1-9]\d*)$/.exec(text) ?? [];
  if (!line) throw new SqlxError('USAGE', '--at needs a line and a column', { hint: 'It is written like --at 3:14.' });
  return { line: Number(line), column: Number(column) };
}

async function test(args: readonly string[], context: TemplateContext, invocation: Invocation): Promise<void> {
  const engine = await invocation.engine();
  const names = namesIn(args, invocation);
  const known = listTemplates(context);
  const chosen = names.length > 0 ? names.flatMap((name) => templatesMeant(name, known)) : known;
  if (chosen.length === 0) return invocation.notify('warning', `There are no templates to test. ${NO_TEMPLATES}`);

  const rows: string[][] = [];
  for (const { name, script } of chosen) {
    try {
      const unset = await tryTemplate(scriptOf({ name, script }), context, async (plan) =>
        checkSyntax(plan, await engine.database()),
      );
      rows.push([name, 'ok', unset.length > 0 ? `needs ${unset.join(', ')}` : '']);
    } catch (error) {
      if (!(error instanceof SqlxError) || !error.location || invocation.signal.aborted) throw error;
      // The excerpt of a template that does not parse may show a secret that is spelt out in it.
      for (const secret of literalSecrets(script.text)) context.onSecret(secret);
      const failure = engine.failure(error.with({ source: name }));
      await showError(failure, invocation.terminal);
      rows.push([name, 'failed', failure.message.split('\n')[0] ?? '']);
    }
  }
  await showListing(invocation, () => ({ columns: textColumns('name', 'result', 'note'), rows }));
  const failed = rows.filter(([, result]) => result === 'failed').length;
  if (failed > 0) throw new SqlxError('TEMPLATE', `${failed} of ${counted(rows.length, 'template')} failed`);
}

/** A name, or else a file: its templates, or the whole of it if it has none. */
function templatesMeant(word: string, known: readonly Template[]): Pick<Template, 'name' | 'script'>[] {
  const isName = known.some(({ name }) => name.toUpperCase() === word.toUpperCase());
  if (isName || !existsSync(word)) return [namedTemplate(word, known)];
  const script = scriptFile(word);
  const templates = [...new TemplateFile(script).templates.values()];
  return templates.length > 0 ? templates : [{ name: word, script }];
}
