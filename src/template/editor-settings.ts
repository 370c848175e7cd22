import type { Environment } from '../core/environment.js';
import { SqlxError } from '../core/error.js';
import { ifPossible } from '../core/files/private-files.js';
import type { TemplateContext } from './context.js';

// What an editor passes in the environment, so that it reaches every command, and no answer shows in the process list.

export function extensionsIn({ SQLX_TEMPLATE_EXTENSIONS: listed }: Environment): string[] {
  const extensions = listed?.toLowerCase().match(/[^\s,*]+/g) ?? ['sql', 'sqlt'];
  return extensions.map((extension) => extension.replace(/^\.?/, '.'));
}

export function maxDepthIn({ env: { SQLX_TEMPLATE_MAX_DEPTH: depth }, maxDepth }: TemplateContext): number {
  if (!depth) return maxDepth;
  if (/^[1-9]\d*$/.test(depth)) return Number(depth);
  throw new SqlxError('CONFIG', 'SQLX_TEMPLATE_MAX_DEPTH must be a whole number above zero');
}

export function answersIn({ SQLX_TEMPLATE_ANSWERS: json }: Environment): Map<string, string> {
  // The parser's message would repeat the answers.
  const answers: unknown = ifPossible(() => JSON.parse(json || '{}'));
  const entries = answers?.constructor === Object ? Object.entries(answers) : undefined;
  if (entries?.every(([, answer]) => typeof answer === 'string')) return new Map(entries);
  throw new SqlxError('CONFIG', 'SQLX_TEMPLATE_ANSWERS must be a JSON object of strings', {
    hint: 'For example: {"Desk": "Rates"}',
  });
}
