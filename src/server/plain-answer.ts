import { createReadStream, createWriteStream } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { EngineEvent } from '../engine/events.js';
import { contentTypeOf } from '../output/format.js';
import { renderCopies } from '../output/render.js';
import type { ConfinedQuery } from '../sandbox/confined-query.js';
import { pour, sendError } from './http-response.js';
import type { QueryRequest } from './protocol.js';
import type { Queries } from './queries.js';

type Told = Exclude<EngineEvent, { kind: 'progress' }>;

/** The status waits for this much of a result, so that most failures get their own. */
const HELD_BYTES = 256 * 1024;
/** Clients refuse a head of more than a few kilobytes. */
const NOTICE_CHARACTERS = 3000;

/** Answers with the script's last result, as a body in the format that was asked for. */
export async function answerPlainly(
  queries: Queries,
  request: QueryRequest,
  response: ServerResponse,
  signal: AbortSignal,
): Promise<void> {
  const events: Told[] = [];
  const onEvent = (event: EngineEvent): void => {
    if (event.kind !== 'progress' && event.level !== 'detail') events.push(event);
  };
  const headers = () => ({ 'Content-Type': contentTypeOf(request.format), ...eventHeaders(events) });
  await queries.run(request, signal, onEvent, async (query) => {
    const { cancellation } = query;
    const held: Uint8Array[] = [];
    let size = 0;
    try {
      for await (const piece of cancellation.watch(lastResult(query, request))) {
        held.push(piece);
        size += piece.length;
        if (size <= HELD_BYTES) continue;
        if (!response.headersSent) response.writeHead(200, headers());
        for (const bytes of held.splice(0)) await pour(response, bytes, cancellation.signal);
      }
      if (!response.headersSent) response.writeHead(200, { ...headers(), 'Content-Length': size });
      response.end(Buffer.concat(held));
    } catch (error) {
      sendError(response, query.failure(error).error);
    }
  });
}

/** Runs the whole script. A result that a later statement could replace waits in a file. */
async function* lastResult(query: ConfinedQuery, { format }: QueryRequest): AsyncGenerator<Uint8Array> {
  const options = { format, scratch: query.scratch };
  let [hasResult, spool] = [false, ''];
  for await (const { relation, mayBeLast } of query.results()) {
    if (!mayBeLast) continue;
    hasResult = true;
    if (query.endsInRows) yield* renderCopies(relation, options);
    else {
      spool = join(query.scratch(), 'result');
      await pipeline(renderCopies(relation, options), createWriteStream(spool));
    }
  }
  if (spool) yield* createReadStream(spool);
  if (!hasResult && options.format === 'json') yield Buffer.from('[]\n');
}

function eventHeaders(events: readonly Told[]): Record<string, string[]> {
  const kinds = new Set(events.map(({ kind }) => kind));
  const isComplete = events.every((event) => !('table' in event && event.table) || event.table.verdict === 'whole');
  let room = NOTICE_CHARACTERS;
  const lines = (level: 'warning' | 'note'): string[] =>
    events
      .filter((event) => event.level === level && (event.kind === 'notice' || level === 'warning'))
      .map(({ kind, source, message }) => headerText(kind === 'notice' && source ? `${source}: ${message}` : message))
      .filter((line) => {
        room -= line.length + 'Sqlx-Warning: '.length;
        return room >= 0;
      });
  return {
    'Sqlx-Cache': kinds.has('miss') ? ['MISS'] : kinds.has('hit') ? ['HIT'] : [],
    'Sqlx-Complete': [String(isComplete)],
    'Sqlx-Warning': lines('warning'),
    'Sqlx-Note': lines('note'),
  };
}

function headerText(message: string): string {
  return Buffer.from(message.slice(0, 500))
    .toString()
    .replace(/[^ -~]+|%/gu, encodeURIComponent);
}
