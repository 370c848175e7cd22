import { type Span, SqlxError } from '../../../core/error.js';
import { quoteName } from '../../../duckdb/quote.js';
import { Sql } from '../../../transpile/emit.js';
import { credentialsOf, valuesOf } from '../../../transpile/logins.js';
import type { Edit, SourceSpec, Value } from '../../../transpile/plan.js';
import { endOf, QuotedName, textOf } from '../../../transpile/syntax/lexer.js';
import { contains, type TokenList } from '../../../transpile/syntax/token-list.js';
import type { Services } from '../../services.js';
import type { Evaluator } from '../../tables/evaluator.js';
import { layOutRows, storeRows } from '../../tables/store-rows.js';
import { type Table, tableSql } from '../../tables/table.js';

/** The values of one request. */
export interface Evaluated {
  /** One text, or null; for a parameter that is a list, one for each element. */
  texts(value: Value): readonly (string | null)[];
  /** The FOR EACH row, as JSON. */
  readonly row?: string;
}

const isList = (name: string): string => `system.main.typeof(${name}) LIKE '%]'`;

/** Each makes text of a column. A parameter's is a JSON list of texts. */
const SPELLINGS = {
  plain: (name: string): string => name,
  parameter: (name: string): string =>
    `CASE WHEN ${isList(name)} THEN to_json(coalesce(to_json(${name}) ->> '$[*]', [])) ELSE to_json([${name}::VARCHAR]) END`,
  body: (name: string): string =>
    `CASE WHEN ${isList(name)} OR regexp_matches(system.main.typeof(${name}), '^(STRUCT|MAP)') THEN to_json(${name})::VARCHAR ELSE ${name}::VARCHAR END`,
};

/** Runs the query of FOR EACH into a file. */
export async function evaluateRows(query: Span, evaluator: Evaluator, services: Services): Promise<Table> {
  await evaluator.loadInputs(query);
  return evaluator.bind(
    () => evaluator.sql.standalone(evaluator.sql.emit(query), [query]),
    async (database, sql) => {
      // Bound by itself first, so that an error's position is into this text.
      await database.describe(sql.text);
      return storeRows(database, sql.text, await layOutRows(database, sql.text), services).catch((error: unknown) => {
        throw error instanceof SqlxError && error.code === 'SQL' ? error.with({ span: query }) : error;
      });
    },
  );
}

/**
 * Has DuckDB work out a source's expressions: once, or for each of `rows`. What `masks` cover is not evaluated, and
 * what only it reads is not fetched.
 */
export async function evaluateValues(
  web: SourceSpec,
  rows: Table | undefined,
  masks: readonly Edit[],
  evaluator: Evaluator,
): Promise<Evaluated[]> {
  const isMasked = ({ span }: Value): Edit | undefined =>
    masks.find((mask) => mask.span.start === span.start && mask.span.end === span.end);
  const expressions = valuesOf(web).filter((value) => value.kind === 'expression' && !isMasked(value));
  const known = (value: Value): string[] => [value.kind === 'text' ? value.text : MASK];
  if (expressions.length === 0 && !rows) return [{ texts: known }];

  const spans = expressions.flatMap(({ span }) => outside(span, masks));
  const edits = [...masks, ...expressions.flatMap((value) => (value.kind === 'expression' ? value.edits : []))];
  const kinds = expressions.map((value) =>
    value === web.body ? 'body' : web.params.some((param) => param.value === value) ? 'parameter' : 'plain',
  );
  const cells = kinds.map((kind, index) => `, (${SPELLINGS[kind](`sqlx_value_${index}`)})::VARCHAR`);
  const alias = quoteName(web.forEach?.alias ?? '');
  const row = rows && masks.length > 0 ? `to_json(${alias})::VARCHAR` : 'NULL::VARCHAR';
  const indexes = `(SELECT range AS sqlx_index FROM system.main.range(${rows?.rowCount ?? 1}))`;
  const build = (): Sql => {
    const inner = Sql.join(
      `SELECT sqlx_index, ${row} AS sqlx_row`,
      ...expressions.flatMap(({ span }, index) => [', (', evaluator.sql.emit(span, edits), `) AS sqlx_value_${index}`]),
      ` FROM ${rows ? `(${tableSql(rows)}) AS ${alias} POSITIONAL JOIN ` : ''}${indexes}`,
    );
    return Sql.join(
      `SELECT sqlx_index::VARCHAR, sqlx_row${cells.join('')} FROM (`,
      evaluator.sql.standalone(inner, spans),
      ')',
    );
  };
  if (rows?.rowCount === 0) return [];
  await evaluator.loadInputs(...spans);
  const mayQuoteCredential = masks.length === 0 && credentialsOf(web).length > 0;
  const found = await evaluator
    .bind(build, (database, sql) => database.rows(sql.text))
    .catch((error: unknown) => {
      const explained = explainUnknownName(error, evaluator.statement.tokens, spans);
      throw mayQuoteCredential ? withoutValues(explained) : explained;
    });
  found.sort((one, other) => Number(one[0]) - Number(other[0]));
  if (found.length !== (rows?.rowCount ?? 1) || found.some((cellsOfRow, index) => Number(cellsOfRow[0]) !== index)) {
    throw new SqlxError('SQL', 'A value must give exactly one result', {
      span: expressions[0]?.span,
      hint: 'To make a request for each of several, use FOR EACH.',
    });
  }
  return found.map((cellsOfRow) => ({
    row: cellsOfRow[1] ?? undefined,
    texts: (value) => {
      const index = expressions.indexOf(value);
      if (index < 0) return known(value);
      const text = cellsOfRow[index + 2] ?? null;
      return kinds[index] === 'parameter' && text !== null ? JSON.parse(text) : [text];
    },
  }));
}

/** Stands for a credential that has not been fetched. */
export const MASK = '***';

/** DuckDB quotes the value that it fails on, and one on its way to being a credential is not yet known as a secret. */
function withoutValues(error: unknown): unknown {
  if (!(error instanceof SqlxError) || error.code !== 'SQL' || error.source) return error;
  const [, kind, detail = ''] = /^([\w ]+ Error): (.*)/s.exec(error.message) ?? [];
  if (!kind || /^(?:Binder|Catalog|Parser)/.test(kind)) return error;
  const lead = /^[^'":\n]*/.exec(detail)?.[0].trimEnd();
  return error.with({
    message: `${kind}: ${lead} ${MASK}`,
    hint: 'The rest is hidden, since it may quote a credential.',
  });
}

/** DuckDB would list our own helper column as a candidate, and repeat a double-quoted text, which may be a secret. */
function explainUnknownName(error: unknown, { tokens }: TokenList, spans: readonly Span[]): unknown {
  if (!(error instanceof SqlxError) || !/^Binder Error: Referenced column /.test(error.message)) return error;
  const quoted = tokens
    .filter((token) => token.tokenType === QuotedName && error.message.includes(`column "${textOf(token)}" `))
    .map((token) => ({ start: token.startOffset, end: endOf(token) }))
    .find((span) => spans.some((outer) => contains(outer, span)));
  if (quoted) {
    return error.with({
      message: 'Double quotes make the name of a column, and there is none of this name',
      span: quoted,
      hint: "For text, use single quotes: '…'.",
    });
  }
  const message = error.message.replace(/"sqlx_index"(?:, )?/, '').replace(/(?:\nCandidate bindings: |, )$/m, '');
  return error.with({ message, hint: error.hint ?? "If it is meant as text, put it in single quotes: '…'." });
}

/** The parts of a span that no mask covers. */
function outside(span: Span, masks: readonly Edit[]): Span[] {
  const inside = masks.map((mask) => mask.span).filter(({ start, end }) => start >= span.start && end <= span.end);
  const starts = [span.start, ...inside.map(({ end }) => end)];
  return starts.map((start, index) => ({ start, end: inside[index]?.start ?? span.end }));
}
