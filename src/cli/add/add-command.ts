import { statSync } from 'node:fs';
import { givenBaseUrl } from '../../catalog/openapi/base-url.js';
import { type Document, MAX_DOCUMENT_BYTES, parseDocument, tooLarge } from '../../catalog/openapi/document.js';
import { type ImportResult, importDocument } from '../../catalog/openapi/import.js';
import { extendFile } from '../../catalog/openapi/sources-file.js';
import { sqlName } from '../../catalog/table-info.js';
import { SqlxError } from '../../core/error.js';
import { ifPossible } from '../../core/files/private-files.js';
import { readTextFile } from '../../core/files/text-file.js';
import { counted } from '../../core/quantity.js';
import type { Invocation } from '../invocation.js';
import { changesData, readRequest, type Study, study } from '../probe/study.js';
import { writeTable } from '../probe/write-script.js';
import { parseName, readSchemaFile, type SchemaFile, writeSchemaFile } from './schema-file.js';

const USAGE = 'sqlx add NAME DOCUMENT, sqlx add NAME URL, or sqlx add NAME curl …';
const REQUEST = /^(?:https?:\/\/|\$\{|-$|\s*(?:\$ )?curl(?:\.exe)?(?:\s|$))/i;

export async function addCommand([name = '', ...words]: readonly string[], invocation: Invocation): Promise<void> {
  const { schema, table } = parseName(name, USAGE);
  const baseUrl = invocation.flags.url === undefined ? undefined : givenBaseUrl(invocation.flags.url);
  const file = await readSchemaFile(schema, invocation);
  const found = await readSource(words, invocation);
  if (!('document' in found)) {
    if (baseUrl) throw new SqlxError('USAGE', '--url applies to an OpenAPI document, and the response is not one');
    return addTable(found, table, file, invocation);
  }
  if (table) throw new SqlxError('USAGE', `A document makes a whole schema, so leave out .${table}`);
  const result = importDocument({ ...found, schema, baseUrl, file });
  await writeSchemaFile(file, result.text);
  await report(result, file, invocation);
}

async function readSource(
  words: readonly string[],
  invocation: Invocation,
): Promise<Study | { document: Document; location?: string }> {
  const [path = '-'] = words;
  if (words.length > 1 || REQUEST.test(path)) {
    const request = await readRequest(words, invocation);
    if (changesData(request))
      throw new SqlxError('USAGE', `A table is read, and a ${request.method} would change data, so it was not sent`);
    return study(request, invocation);
  }
  if ((ifPossible(() => statSync(path).size) ?? 0) > MAX_DOCUMENT_BYTES) throw tooLarge(`${path} is larger than`);
  const document = await parseDocument(readTextFile(path, 'USAGE'), path);
  if (document) return { document };
  throw new SqlxError('USAGE', `${path} is not an OpenAPI document`, {
    hint: 'A document has its version under "openapi" or "swagger", and its operations under "paths".',
  });
}

async function addTable(
  found: Study,
  given: string | undefined,
  file: SchemaFile,
  invocation: Invocation,
): Promise<void> {
  const name = given ?? found.name;
  const { schema, path, text, tables } = file;
  const existing = tables.find(({ table }) => table.toLowerCase() === name.toLowerCase());
  if (existing && text.slice(existing.span?.start, existing.span?.end).includes(found.request[0] ?? ''))
    return invocation.notify('note', `${path} already has ${existing.name} for this URL, and was left as it is`);
  if (existing) {
    throw new SqlxError('USAGE', `${path} already has a table ${name}, for another URL`, {
      hint: `Give this one a name of its own: sqlx add ${schema}.TABLE …`,
    });
  }
  // AUTO is what a web table does unless it is told otherwise.
  const clauses = [...found.request, ...found.reading.filter((clause) => !clause.endsWith(' AUTO'))];
  await writeSchemaFile(file, extendFile(text, [writeTable(sqlName(name), clauses, found.comments)]));
  if (!invocation.flags.quiet) invocation.terminal.say(`Added ${schema}.${name} to ${path}.`);
  for (const note of found.notes) invocation.notify('note', note);
}

async function report(
  result: ImportResult,
  { schema, path, tables }: SchemaFile,
  invocation: Invocation,
): Promise<void> {
  const { added, gone, skipped, candidates, baseUrls, urlVariable, endpointBlock } = result;
  const names = tables.length > 0 ? `: ${added.join(', ')}` : '';
  const lines = [
    added.length > 0
      ? `Added ${counted(added.length, 'table')} to ${path}${names}. Requests go to ${baseUrls.join(', ')}.`
      : `The document has no ${tables.length > 0 ? 'new ' : ''}GET that returns JSON or a table.`,
    skipped > 0 && `Left out ${counted(skipped, 'GET')} for other kinds of content.`,
    candidates > 0 && `To try ${counted(candidates, 'likely filter')}, run sqlx check ${schema} --write.`,
    endpointBlock && 'The API takes a credential. Put this in web_auth.toml, and export its variable:',
  ];
  if (gone.length > 0)
    invocation.notify('warning', `These tables are gone from the document, and stay in ${path}: ${gone.join(', ')}`);
  if (urlVariable)
    invocation.notify('warning', `The document names no host. Run this again with --url, or export ${urlVariable}.`);
  if (!invocation.flags.quiet) invocation.terminal.say(lines.filter(Boolean).join('\n'));
  if (endpointBlock) await invocation.terminal.write(`${endpointBlock}\n`);
}
