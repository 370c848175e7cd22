import type { Expansion } from './assemble.js';
import type { TemplateContext, TemplateScript } from './context.js';
import { Draft } from './draft.js';

export type { Expansion } from './assemble.js';
export type { Question, TemplateContext, TemplateScript } from './context.js';

/** Expands a script's placeholders. Its errors carry a location. */
export async function expandScript(script: TemplateScript, context: TemplateContext): Promise<Expansion> {
  const draft = new Draft(script, context);
  await draft.answer();
  const { text, locate } = draft.fill();
  return { text, locate };
}
