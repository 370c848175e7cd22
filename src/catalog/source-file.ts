import { type Span, SqlxError } from '../core/error.js';
import { locate } from '../core/location.js';
import type { Declaration } from '../transpile/plan.js';
import { commentAbove, tableHeadAt } from '../transpile/syntax/declarations.js';
import { statementSpans } from '../transpile/syntax/lexer.js';

/** A declaration, with its place in a file. */
export interface FileDeclaration extends Declaration {
  readonly file: string;
  readonly span: Span;
}

/**
 * The declarations in a text, without their clauses being read, so that a large file costs little. With a `schema` the
 * text is that schema's file, and may hold nothing else.
 */
export function findDeclarations(
  text: string,
  file: string,
  common: Pick<Declaration, 'schema' | 'owner' | 'variables'>,
): FileDeclaration[] {
  const byName = new Map<string, FileDeclaration>();
  const refuse = (message: string, span: Span, hint: string): never => {
    throw new SqlxError('SQL', message, { location: locate(file, text, span), hint });
  };
  const spans = statementSpans(text);
  for (const [index, span] of spans.entries()) {
    const [head, { start }] = [tableHeadAt(text, span), span];
    if (!head && common.schema === undefined) continue;
    if (!head)
      return refuse('A file of sources holds only CREATE WEB TABLE', { start, end: start }, 'Move this to a script.');
    const { name, nameSpan, replaces, schema = common.schema } = head;
    const key = `${schema}.${name}`.toLowerCase();
    if (common.schema !== undefined && schema?.toLowerCase() !== common.schema)
      refuse(`This file is the schema ${common.schema}`, nameSpan, `Name the table just ${name}.`);
    if (common.schema !== undefined && byName.has(key) && !replaces)
      refuse(`${name} is declared twice`, nameSpan, 'Rename or remove one of them.');
    byName.set(key, {
      ...common,
      kind: 'table',
      schema: common.schema ?? schema,
      name,
      file,
      span,
      text: text.slice(start, span.end),
      description: commentAbove(text, spans[index - 1]?.end ?? 0, start),
      locate: (at) => locate(file, text, { start: start + at.start, end: start + at.end }),
    });
  }
  return [...byName.values()];
}
