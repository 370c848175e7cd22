import type { ServerResponse } from 'node:http';
import { SqlxError } from '../core/error.js';
import type { EngineEvent } from '../engine/events.js';
import { render } from '../output/render.js';
import type { ConfinedQuery } from '../sandbox/confined-query.js';
import { pour } from './http-response.js';
import { encodeFrame, type Frame, HEARTBEAT_MILLISECONDS, type QueryRequest } from './protocol.js';
import type { Queries } from './queries.js';

const PROGRESS_MILLISECONDS = 50;

/** Answers `--connect` with all that a direct run would print, in order. */
export async function answerInFrames(
  queries: Queries,
  request: QueryRequest,
  response: ServerResponse,
  signal: AbortSignal,
): Promise<void> {
  const send = (frame: Frame): void => {
    if (!response.writableEnded) response.write(encodeFrame(frame));
  };
  const told = new Map<string, number>();
  const onEvent = (event: EngineEvent): void => {
    if (event.kind === 'progress' && event.progress && !event.progress.wait) {
      if (performance.now() - (told.get(event.source) ?? -Infinity) < PROGRESS_MILLISECONDS) return;
      told.set(event.source, performance.now());
    }
    send({ kind: 'event', event });
  };
  await queries.run(request, signal, onEvent, async (query) => {
    const { cancellation } = query;
    response.writeHead(200, { 'Content-Type': 'application/vnd.sqlx.frames', 'X-Accel-Buffering': 'no' });
    const heartbeat = setInterval(() => response.writableNeedDrain || send({ kind: 'alive' }), HEARTBEAT_MILLISECONDS);
    try {
      for await (const frame of cancellation.watch(resultFrames(query, request)))
        await pour(response, encodeFrame(frame), cancellation.signal);
      send({ kind: 'end' });
    } catch (cause) {
      const { error, isConfined } = query.failure(cause);
      const { code, message, hint, source, span } = error;
      if (query.declined !== undefined) send({ kind: 'declined', reason: query.declined });
      // The client was not interrupted: it has lost its server.
      else if (code !== 'INTERRUPTED') send({ kind: 'error', code, message, hint, source, span, isConfined });
    } finally {
      clearInterval(heartbeat);
      response.end();
    }
  });
}

async function* resultFrames(query: ConfinedQuery, { format, client }: QueryRequest): AsyncGenerator<Frame> {
  const { fileFormat, terminal, escapeFormulas, maxRows } = client ?? {};
  let printed = 0;
  for await (const { relation, mayBeLast } of query.results()) {
    const target = fileFormat && mayBeLast ? { format: fileFormat } : undefined;
    if (!target && format === 'parquet' && (printed++ > 0 || !mayBeLast)) {
      throw new SqlxError('USAGE', 'Parquet holds one result, and this script has several', {
        hint: 'Write the last one with -o FILE.parquet.',
      });
    }
    yield { kind: 'result', isForFile: target !== undefined };
    const options = { ...(target ?? { format, terminal }), escapeFormulas, maxRows, scratch: query.scratch };
    for await (const bytes of render(relation, options)) yield { kind: 'bytes', bytes };
    yield { kind: 'result-end' };
  }
}
