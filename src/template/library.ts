import { SqlxError } from '../core/error.js';
import { locate } from '../core/location.js';
import { suggest } from '../core/suggestion.js';
import type { TemplateContext, TemplateScript } from './context.js';
import { discover } from './discovery.js';
import { errorAt, type Placeholder } from './placeholder.js';
import type { Macro, Passage, Template, TemplateFile } from './template-file.js';

export const NO_TEMPLATES =
  'Put a .sql file with a line like "-- Template: NAME" in ./templates, or name its place with --templates PATH.';

/** The templates in force, by name. */
export function listTemplates(context: TemplateContext): Template[] {
  const files = discover(context).flat().reverse();
  const byName = new Map(files.flatMap((file) => [...file.templates]));
  return [...byName].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, template]) => template);
}

export function namedTemplate(name: string, templates: readonly Template[]): Template {
  const found = templates.find((template) => template.name.toUpperCase() === name.toUpperCase());
  if (found) return found;
  const names = templates.map((template) => template.name);
  throw new SqlxError('TEMPLATE', `Unknown template ${name}`, {
    hint: names.length > 0 ? suggest(name, names, 'The templates are') : NO_TEMPLATES,
  });
}

export function findTemplate(name: string, context: TemplateContext): TemplateScript {
  return scriptOf(namedTemplate(name, listTemplates(context)));
}

/** The likely cause of an empty template is a macro between its marker and its SQL. */
export function scriptOf({ name, script }: Pick<Template, 'name' | 'script'>): TemplateScript {
  const { file, text, span } = script;
  if (!span || span.end > span.start) return script;
  throw new SqlxError('TEMPLATE', `The template ${name} is empty`, {
    location: locate(file, text, span),
    hint: 'A template ends at the next marker, so put its macros before or after it.',
  });
}

/** The macros and CONFIG that one script sees. Other files are read only when its own has no answer. */
export class Library {
  #discovered?: TemplateFile[][];

  constructor(
    private readonly own: TemplateFile,
    private readonly context: TemplateContext,
  ) {}

  /** The files of each place, the strongest first. */
  *#places(): Generator<TemplateFile[]> {
    yield [this.own];
    this.#discovered ??= discover(this.context, this.own.script.path);
    yield* this.#discovered;
  }

  /** Within one place, a macro from the file of the placeholder that asks for it comes first. */
  macro(name: string, user: Placeholder): Macro {
    const key = name.toUpperCase();
    for (const files of this.#places()) {
      const macros = files.flatMap((file) => file.macros.get(key) ?? []);
      const macro = macros.find(({ file }) => file === user.passage.file) ?? macros[0];
      if (macro) return macro;
    }
    const names = this.#names((file) => [...file.macros.values()].map((macro) => macro.name));
    const hint = `Define it with a line "-- Macro: ${name}" and its text in the comment lines below.`;
    throw errorAt(user, `Unknown macro ${name}`, names.length > 0 ? suggest(name, names, 'The macros are') : hint);
  }

  setting(user: Placeholder): Passage | undefined {
    const { name } = user;
    for (const files of this.#places()) {
      const [first, ...others] = files.flatMap((file) => file.config.get(name) ?? []);
      if (!first) continue;
      const rival = others.find(({ text }) => text !== first.text);
      if (!rival) return first;
      const where = [rival, first].map((value) => value.locate({ start: 0, end: 0 }));
      throw errorAt(
        user,
        `CONFIG gives ${name} different values in ${where.map(({ file, line }) => `${file}:${line}`).join(' and ')}`,
        `Remove one, set ${name} in this file's own CONFIG, or pass --var ${name}=VALUE.`,
      );
    }
    return undefined;
  }

  settingNames(): string[] {
    return this.#names((file) => [...file.config.keys()]);
  }

  #names(of: (file: TemplateFile) => string[]): string[] {
    return [...new Set([...this.#places()].flat().flatMap(of))].sort();
  }
}
