import { remembered } from '../core/remembered.js';
import { type Assembly, assemble } from './assemble.js';
import type { Question, TemplateContext, TemplateScript } from './context.js';
import { answersIn, maxDepthIn } from './editor-settings.js';
import { Library } from './library.js';
import { type Leaf, leavesOf, type OutlineNode, outline } from './outline.js';
import type { Placeholder } from './placeholder.js';
import { secretsAt } from './request-values.js';
import { type MissingValue, type PlaceholderValue, Resolver } from './resolver.js';
import { type Passage, TemplateFile } from './template-file.js';

/** A shorter secret hides only a value that equals it. */
const DISTINCT_LENGTH = 4;

interface Filling extends Assembly {
  readonly gaps: readonly MissingValue[];
  /** Whether this placeholder's value is, or holds, a secret. */
  isSecret(placeholder: Placeholder): boolean;
  /** The text with `***` for each such value. */
  masked(): string;
}

/** A script on its way to being expanded: its macros are in, and its answers are being collected. */
export class Draft {
  readonly parts: readonly OutlineNode[];
  readonly leaves: readonly Leaf[];
  readonly #passage: Passage;
  readonly #library: Library;

  constructor(
    script: TemplateScript,
    private readonly context: TemplateContext,
    readonly answers = answersIn(context.env),
  ) {
    const file = new TemplateFile(script);
    this.#passage = file.passage([script.span ?? { start: 0, end: script.text.length }]);
    this.#library = new Library(file, context);
    this.parts = outline(this.#passage, this.#library, maxDepthIn(context));
    this.leaves = leavesOf(this.parts);
  }

  /** What is still to be asked for these leaves. A variable that is not set is an error, before anyone has typed. */
  questions(leaves = this.leaves): Question[] {
    return this.#gapsOf(leaves, ({ question }) => !question).flatMap(({ question }) => question ?? []);
  }

  /** Asks each question; with nobody to ask, takes the defaults, or fails with all that is missing. */
  async answer(leaves = this.leaves): Promise<void> {
    const { ask } = this.context;
    // One answer may decide the choices of the next question.
    if (ask)
      for (let [next] = this.questions(leaves); next; [next] = this.questions(leaves))
        this.answers.set(next.prompt, await ask(next));
    for (const { question } of this.#gapsOf(leaves, (gap) => gap.question?.default === undefined))
      if (question?.default !== undefined) this.answers.set(question.prompt, question.default);
  }

  /** Writes the script out. `word` stands in for any text that has neither an answer nor a default. */
  fill(word: (gap: MissingValue) => string = () => ''): Filling {
    const { vars: given, env: environment } = this.context;
    const resolver = new Resolver(this.#library, this.context, this.answers, word);
    const values = new Map<Placeholder, PlaceholderValue>();
    const valueFor = (placeholder: Placeholder): PlaceholderValue =>
      remembered(values, placeholder, () => resolver.resolve(placeholder));
    const write = (value: typeof valueFor): Assembly =>
      assemble(this.#passage, this.leaves, value, { given, environment, onUse() {} });
    const assembly = write(valueFor);
    for (const hole of assembly.holes)
      if (hole.site && hole.placeholder.kind !== 'DATE') resolver.addSecrets(secretsAt(hole.site, hole));

    const isSecret = (placeholder: Placeholder): boolean => {
      const { text, secret } = valueFor(placeholder);
      const holds = (other: string): boolean =>
        other.length < DISTINCT_LENGTH ? text === other : text.includes(other);
      return secret || [...resolver.secrets].some(holds);
    };
    const hidden: PlaceholderValue = { text: '***', fromEnvironment: [] };
    const masked = (): string => write((placeholder) => (isSecret(placeholder) ? hidden : valueFor(placeholder))).text;
    return { ...assembly, gaps: [...resolver.gaps.values()], isSecret, masked };
  }

  #gapsOf(leaves: readonly Leaf[], isFatal: (gap: MissingValue) => boolean): MissingValue[] {
    const resolver = new Resolver(this.#library, this.context, this.answers, () => 'x');
    for (const leaf of new Set(leaves)) if (leaf.kind === 'value') resolver.resolve(leaf.placeholder);
    const gaps = [...resolver.gaps.values()];
    const [first, ...rest] = gaps.filter(isFatal);
    if (first) throw resolver.missing([first, ...rest]);
    return gaps;
  }
}
