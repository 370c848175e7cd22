import { SqlxError } from '../core/error.js';
import { compile } from '../transpile/compile.js';
import type { Plan } from '../transpile/plan.js';
import type { TemplateContext, TemplateScript } from './context.js';
import { Draft } from './draft.js';
import type { MissingValue } from './resolver.js';

/**
 * Expands and compiles a template with stand-ins for whatever has no value, and has `parse` check the plan. Gives the
 * variables that are not set. No stand-in suits every place, so numbers and names each get a turn.
 */
export async function tryTemplate(
  script: TemplateScript,
  context: TemplateContext,
  parse: (plan: Plan) => Promise<void>,
): Promise<string[]> {
  const draft = new Draft(script, context);
  const bare = new Set(
    draft.leaves.flatMap((leaf) => (leaf.kind === 'value' && !leaf.quoted ? leaf.placeholder.name : [])),
  );

  const attempt = async (word: (gap: MissingValue) => string): Promise<string[]> => {
    const { text, locate, gaps } = draft.fill(word);
    const unset = new Set(gaps.flatMap(({ placeholder, question }) => (question ? [] : placeholder.name)));
    const needed = [...text.matchAll(/\$\{(\w+)\}/g)].map(([, name]) => [name, '1']);
    try {
      const plan = compile(text, {
        given: context.vars,
        environment: { ...Object.fromEntries(needed), ...context.env },
        onUse({ name, value, origin, secret }) {
          if (origin === 'environment' && context.env[name] === undefined) unset.add(name);
          else if (secret) context.onSecret(value);
        },
      });
      await parse(plan);
    } catch (error) {
      if (!(error instanceof SqlxError)) throw error;
      const guessed = gaps.filter(({ question }) => (question?.kind ?? 'text') === 'text' && !question?.default);
      const names = guessed.map(({ placeholder }) => placeholder.name).join(', ');
      const advice = names && `Stand-ins were used for ${names}; --var gives real values.`;
      throw error.with({
        location: error.location ?? (error.span && locate(error.span)),
        hint: [error.hint, advice].filter(Boolean).join(' ') || undefined,
      });
    }
    return [...unset];
  };

  const named = ({ placeholder }: MissingValue): string => (bare.has(placeholder.name) ? 'x' : '1');
  return attempt(named).catch((error: unknown) =>
    attempt(() => '1')
      .catch(() => attempt(() => 'x'))
      .catch(() => Promise.reject(error)),
  );
}
