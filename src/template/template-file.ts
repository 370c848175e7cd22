import { type Location, type Span, SqlxError } from '../core/error.js';
import { locate } from '../core/location.js';
import type { TemplateScript } from './context.js';

/** Text that may hold placeholders: a script, a macro without its comment marks, or a value in CONFIG. */
export interface Passage {
  readonly text: string;
  readonly file: TemplateFile;
  locate(span: Span): Location;
}

export interface Macro extends Passage {
  readonly name: string;
}

export interface Template {
  readonly name: string;
  readonly description: string;
  /** The line of its marker. */
  readonly line: number;
  readonly script: TemplateScript;
}

interface Section {
  readonly kind: string;
  readonly name: string;
  readonly line: number;
  readonly start: number;
  description?: string;
  /** For a macro, what follows the `--` of each line. */
  readonly lines: Span[];
}

export const MARKER = /^\s*--\s*(template|macro)\s*:\s*(\S.*)/i;
const DESCRIPTION = /^\s*--\s*description\s*:(.*)/i;
const MACRO_END = /^\s*--\s*end[\s_]*macro\b/i;
const CONFIG_LINE = /^([ \t]*([^\s=#-][^=\n]*?)[ \t]*=[ \t]*)([^\n]*)|^[ \t]*[^\s#-][^\n]*/gm;

/** The templates and macros of one file. Their names match in any letter case, so the maps' keys are in capitals. */
export class TemplateFile {
  readonly templates = new Map<string, Template>();
  readonly macros = new Map<string, Macro>();
  readonly #configs: Macro[] = [];
  #settings?: Map<string, Passage>;

  constructor(readonly script: TemplateScript) {
    for (const { kind, name, line, start, description = '', lines } of sectionsOf(script.text)) {
      const filled = lines.map(({ start, end }) => script.text.slice(start, end).trim() !== '');
      const body = lines.slice(filled.indexOf(true), filled.lastIndexOf(true) + 1);
      const key = name.toUpperCase();
      if (kind === 'macro') {
        const macro = { name, ...this.passage(body) };
        this.macros.set(key, macro);
        if (key === 'CONFIG') this.#configs.push(macro);
      } else {
        const span = { start: body[0]?.start ?? start, end: body.at(-1)?.end ?? start };
        this.templates.set(key, { name, description, line, script: { ...script, span } });
      }
    }
  }

  /** These stretches of the file, one to a line. */
  passage(lines: readonly Span[]): Passage {
    const { text, file } = this.script;
    return {
      file: this,
      text: lines.map(({ start, end }) => text.slice(start, end)).join('\n'),
      locate({ start, end }) {
        let rest = start;
        for (const line of lines) {
          const at = line.start + rest;
          if (at <= line.end) return locate(file, text, { start: at, end: at + end - start });
          rest = at - line.end - 1;
        }
        return locate(file, text, { start: lines.at(-1)?.end ?? 0, end: 0 });
      },
    };
  }

  /** The `key = value` lines of CONFIG. A line that starts with `#` or `--` is a remark. */
  get config(): ReadonlyMap<string, Passage> {
    this.#settings ??= new Map(this.#configs.flatMap(settingsOf));
    return this.#settings;
  }
}

function settingsOf(config: Macro): [string, Passage][] {
  const settings: [string, Passage][] = [];
  for (const { 0: line, 1: lead = '', 2: key, 3: value = '', index } of config.text.matchAll(CONFIG_LINE)) {
    if (key === undefined) {
      // Prose is harmless, but `key: value` was meant as a setting, and the environment would silently stand in for it.
      if (!/^\s*[A-Z][A-Z\d_]+\s*:/.test(line) || /^\s*(NOTE|TODO|FIXME)\b/.test(line)) continue;
      throw new SqlxError('TEMPLATE', 'This line of CONFIG has no =', {
        location: config.locate({ start: index, end: index + line.length }),
        hint: 'Write KEY = value, or start a remark with #.',
      });
    }
    const shift = index + lead.length;
    const locateValue = ({ start, end }: Span): Location => config.locate({ start: start + shift, end: end + shift });
    settings.push([key, { file: config.file, text: value.trimEnd(), locate: locateValue }]);
  }
  return settings;
}

function sectionsOf(text: string): Section[] {
  const sections: Section[] = [];
  let open: Section | undefined;
  let inHeading = false;
  let line = 0;
  for (const { 1: content = '', index } of text.matchAll(/([^\r\n]*)(?:\r\n?|\n|$)/g)) {
    line++;
    const [, kind, name] = MARKER.exec(content) ?? [];
    if (kind && name) {
      open = { kind: kind.toLowerCase(), name: name.trim(), line, start: index, lines: [] };
      sections.push(open);
      inHeading = true;
      continue;
    }
    if (!open) continue;
    const comment = /^\s*-- ?/.exec(content)?.[0];
    inHeading &&= comment !== undefined || content.trim() === '';
    const description = inHeading && open.description === undefined ? DESCRIPTION.exec(content)?.[1] : undefined;
    const end = index + content.length;
    if (description !== undefined) open.description = description.trim();
    if (description !== undefined && open.lines.length === 0) continue;
    if (open.kind === 'template') open.lines.push({ start: index, end });
    else if (comment === undefined || MACRO_END.test(content)) open = undefined;
    else open.lines.push({ start: index + comment.length, end });
  }
  return sections;
}
