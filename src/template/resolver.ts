import type { Environment } from '../core/environment.js';
import { SqlxError } from '../core/error.js';
import { isSecretName } from '../core/secrets.js';
import { nearest } from '../core/suggestion.js';
import { literalSecrets } from '../transpile/literal-secrets.js';
import type { Question, TemplateContext } from './context.js';
import { maxDepthIn } from './editor-settings.js';
import type { Library } from './library.js';
import { checkSize, type ExpansionChain, enter } from './limits.js';
import { ESCAPE, errorAt, findMarks, locationOf, type Placeholder, readPlaceholder } from './placeholder.js';
import { dateCall, objectionTo } from './question.js';
import type { Passage } from './template-file.js';

export interface PlaceholderValue {
  readonly text: string;
  /** The environment's values within it, which may be secrets by where they land. */
  readonly fromEnvironment: readonly string[];
  /** It, or a part of it, came by a secret's name. */
  readonly secret?: boolean;
  /** It, or a part of it, is still to be answered. */
  readonly provisional?: boolean;
}

/** A placeholder with nothing given for it. One with no question is a variable that is not set. */
export interface MissingValue {
  readonly placeholder: Placeholder;
  readonly question?: Question;
}

/** Finds the value of each placeholder, from what is given and from `answers`. It never asks: it notes its gaps. */
export class Resolver {
  /** By prompt, or by the variable's name after a colon. */
  readonly gaps = new Map<string, MissingValue>();
  readonly secrets = new Set<string>();
  readonly #evaluated = new Map<Passage, PlaceholderValue>();

  /** `word` stands in for text that has neither an answer nor a default. */
  constructor(
    private readonly library: Library,
    private readonly context: TemplateContext,
    private readonly answers: ReadonlyMap<string, string>,
    private readonly word: (gap: MissingValue) => string,
  ) {}

  resolve(placeholder: Placeholder, chain: ExpansionChain = []): PlaceholderValue {
    const value = this.#find(placeholder, chain);
    const { kind, name } = placeholder;
    const gap = this.gaps.get(keyOf(placeholder));
    // Dates and a picker's choices are no secrets, whatever the prompt; nor is a stand-in.
    if (!/VAR|ENV|INPUT/.test(kind) || !isSecretName(name) || (gap && gap.question?.default === undefined))
      return value;
    this.addSecrets([value.text]);
    return { ...value, secret: true };
  }

  addSecrets(secrets: readonly string[]): void {
    for (const secret of secrets.filter((each) => each !== '' && !this.secrets.has(each))) {
      this.secrets.add(secret);
      this.context.onSecret(secret);
    }
  }

  /** One error for all these gaps. */
  missing(gaps: readonly [MissingValue, ...MissingValue[]]): SqlxError {
    const describe = ({ placeholder: { name }, question }: MissingValue): string =>
      question ? `"${name}" has no answer` : `the variable ${name} is not set`;
    const flags = gaps
      .filter(({ placeholder }) => placeholder.kind !== 'ENV')
      .map(({ placeholder: { name }, question }) => {
        const value = question?.kind === 'date' ? 'YYYY-MM-DD' : question?.choices?.slice(0, 8).join('|') || 'VALUE';
        return `--var '${`${name}=${value}`.replaceAll("'", "'\\''")}'`;
      });
    const exported = gaps.flatMap(({ placeholder: { kind, name } }) => (kind === 'ENV' ? name : []));
    const hints = [
      ...gaps.flatMap((gap) => this.#lookalike(gap) ?? []),
      ...(flags.length > 0 ? [`Pass ${flags.join(' ')}.`] : []),
      ...(exported.length > 0 ? [`Export ${exported.join(', ')}.`] : []),
    ];
    const list = gaps.map(describe).join('; ');
    const message = gaps.length > 1 ? `${gaps.length} values are missing: ${list}` : list.replace(/^t/, 'T');
    return new SqlxError('VARIABLE', message, { location: locationOf(gaps[0].placeholder), hint: hints.join(' ') });
  }

  #lookalike({ placeholder: { kind, name } }: MissingValue): string | undefined {
    const { vars, env } = this.context;
    const names = Object.keys(kind === 'ENV' ? env : vars);
    if (kind === 'VAR') names.push(...this.library.settingNames(), ...Object.keys(env));
    // Among all the environment's names, one that merely contains another is no likely match.
    const alike = names.filter((other) => Math.abs(other.length - name.length) <= 2);
    const match = nearest(name, alike);
    return match && match !== name ? `For ${name}, did you mean ${match}?` : undefined;
  }

  #find(placeholder: Placeholder, chain: ExpansionChain): PlaceholderValue {
    const { kind, name } = placeholder;
    if (kind === 'MACRO') return this.#evaluate(name, this.library.macro(name, placeholder), placeholder, chain);
    if (kind !== 'VAR' && kind !== 'ENV') return this.#answer(placeholder, chain);
    const given = kind === 'VAR' ? lookUp(this.context.vars, name) : undefined;
    const setting = kind === 'VAR' && given === undefined ? this.library.setting(placeholder) : undefined;
    if (setting) {
      for (const [, variable] of setting.text.matchAll(/\$\{([A-Za-z_]\w*)[:}]/g)) {
        const fault = `The CONFIG value ${name} holds \${${variable}}, which is used as those very characters.`;
        this.context.onWarning?.(`${fault} For the variable, write @{ENV:${variable}}.`);
      }
      return this.#evaluate(name, setting, placeholder, chain);
    }
    const text = given ?? lookUp(this.context.env, name);
    if (text === undefined) return { text: this.#fill({ placeholder }), fromEnvironment: [] };
    // A base URL or a connection string may have a password inside it.
    if (text.includes('://')) this.addSecrets(literalSecrets(text));
    return { text, fromEnvironment: given === undefined ? [text] : [] };
  }

  #answer(placeholder: Placeholder, chain: ExpansionChain): PlaceholderValue {
    const { kind, name: prompt, list } = placeholder;
    const lines = list ? this.#evaluate(list, this.library.macro(list, placeholder), placeholder, chain) : undefined;
    const choices = lines && choicesIn(lines.text);
    if (choices?.length === 0) {
      throw errorAt(placeholder, `The macro ${list} has no lines to pick from`, 'Put one choice on each comment line.');
    }
    if (lines?.secret) {
      const hint = 'List names instead, and let the query choose the secret by its name.';
      throw errorAt(placeholder, `The macro ${list} holds a secret, which a list of choices would show`, hint);
    }
    const question: Question = {
      prompt,
      kind: choices ? 'choice' : kind === 'DATE' ? 'date' : 'text',
      default: placeholder.default,
      choices,
      provisional: lines?.provisional || undefined,
      secret: kind === 'INPUT' && isSecretName(prompt),
    };
    const given = this.answers.get(prompt) ?? answerAhead(this.context.vars, prompt);
    const chosen = given ?? placeholder.default;
    const hint = chosen === undefined || question.provisional ? undefined : objectionTo(chosen, question);
    if (hint !== undefined) {
      const problem = choices ? `is not one of the choices for "${prompt}"` : `is not a date, which "${prompt}" needs`;
      const code = given === undefined ? 'TEMPLATE' : 'VARIABLE';
      throw new SqlxError(code, `"${chosen}" ${problem}`, { location: locationOf(placeholder), hint });
    }
    const text = given ?? this.#fill({ placeholder, question });
    return {
      text: kind === 'DATE' ? (dateCall(text, this.context.clock) ?? text) : text,
      fromEnvironment: lines ? lines.fromEnvironment.filter((part) => text.includes(part)) : [],
      provisional: given === undefined,
    };
  }

  /** One prompt is one question, as strict as the strictest of its placeholders, with the first default among them. */
  #fill(gap: MissingValue): string {
    const key = keyOf(gap.placeholder);
    const earlier = this.gaps.get(key) ?? gap;
    const strictest = earlier.question?.kind === 'text' ? gap.question : earlier.question;
    const question = strictest && { ...strictest, default: earlier.question?.default ?? gap.question?.default };
    this.gaps.set(key, { placeholder: earlier.placeholder, question });
    return (
      gap.question?.default ?? gap.question?.choices?.[0] ?? (gap.question?.kind === 'date' ? 'today' : this.word(gap))
    );
  }

  /** A CONFIG value or a picker's list is plain text, so what it holds is put in as it is. */
  #evaluate(name: string, passage: Passage, user: Placeholder, chain: ExpansionChain): PlaceholderValue {
    const longer = enter(chain, { name, passage }, user, maxDepthIn(this.context));
    const known = this.#evaluated.get(passage);
    if (known) return known;
    const fromEnvironment = new Set<string>();
    let [text, done, secret, provisional] = ['', 0, false, false];
    for (const span of findMarks(passage.text)) {
      const literal = passage.text.startsWith(ESCAPE, span.start);
      const inner = literal ? undefined : this.resolve(readPlaceholder(passage, span), longer);
      text += passage.text.slice(done, span.start) + (inner?.text ?? '@{');
      done = span.end;
      secret ||= inner?.secret === true;
      provisional ||= inner?.provisional === true;
      for (const part of inner?.fromEnvironment ?? []) fromEnvironment.add(part);
      checkSize(text.length, user);
    }
    const value = { text: text + passage.text.slice(done), fromEnvironment: [...fromEnvironment], secret, provisional };
    this.#evaluated.set(passage, value);
    return value;
  }
}

/** A line that is commented out once more, or is a rule of dashes, is no choice. */
function choicesIn(list: string): string[] {
  const lines = list.split('\n').map((line) => line.trim());
  return [...new Set(lines.filter((line) => !/^(?:$|--(?:[\s-]|$))/.test(line)))];
}

function keyOf({ kind, name }: Placeholder): string {
  return kind === 'VAR' || kind === 'ENV' ? `:${name}` : name;
}

function lookUp(values: Environment, name: string): string | undefined {
  return Object.hasOwn(values, name) ? values[name] : undefined;
}

/** `--var` splits at the first `=`, which may be part of the prompt. */
function answerAhead(vars: Environment, prompt: string): string | undefined {
  const [name = ''] = prompt.split('=');
  const pair = `${name}=${lookUp(vars, name) ?? ''}`;
  return (
    lookUp(vars, prompt) ??
    (name !== prompt && pair.startsWith(`${prompt}=`) ? pair.slice(prompt.length + 1) : undefined)
  );
}
