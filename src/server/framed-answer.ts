import type { ServerResponse } from 'node:http';
import type { EngineEvent, Listener } from '../engine/events.js';
import { isBinary, needsGap, severalResultsError } from '../output/format.js';
import { render } from '../output/render.js';
import type { ConfinedQuery } from '../sandbox/confined-query.js';
import { pour } from './http-response.js';
import { OWN_WRITES } from './local-needs.js';
import { encodeFrame, type Frame, HEARTBEAT_MILLISECONDS, type QueryRequest } from './protocol.js';
import type { Queries } from './queries.js';

const PROGRESS_MILLISECONDS = 50;
const WRITE_REFUSAL = /^The \w+ is a write/;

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
      for await (const frame of cancellation.watch(resultFrames(query, request, onEvent)))
        await pour(response, encodeFrame(frame), cancellation.signal);
      send({ kind: 'end' });
    } catch (cause) {
      const { error, isConfined } = query.failure(cause);
      const { code, message, hint, source, span } = error;
      const reason =
        !queries.isReadOnly && code === 'POLICY' && WRITE_REFUSAL.test(message) ? OWN_WRITES : query.declined;
      if (reason !== undefined) send({ kind: 'declined', reason });
      // The client was not interrupted: it has lost its server.
      else if (code !== 'INTERRUPTED') send({ kind: 'error', code, message, hint, source, span, isConfined });
    } finally {
      clearInterval(heartbeat);
      response.end();
    }
  });
}

async function* resultFrames(
  query: ConfinedQuery,
  { format, client }: QueryRequest,
  onEvent: Listener,
): AsyncGenerator<Frame> {
  const { fileFormat, terminal, escapeFormulas, guardsFormulas, maxRows } = client ?? {};
  const onGuarded = guardsFormulas
    ? (message: string) => onEvent({ kind: 'notice', level: 'warning', message })
    : undefined;
  let printed = 0;
  for await (const { relation, mayBeLast } of query.results()) {
    const target = fileFormat && mayBeLast ? { format: fileFormat, onGuarded } : undefined;
    if (!target && isBinary(format) && (printed > 0 || !mayBeLast)) throw severalResultsError(format);
    let hasGap = !target && printed++ > 0 && needsGap(format);
    yield { kind: 'result', isForFile: target !== undefined };
    const options = { ...(target ?? { format, terminal }), escapeFormulas, maxRows, scratch: query.scratch };
    for await (const bytes of render(relation, options)) {
      yield { kind: 'bytes', bytes: hasGap ? Buffer.concat([Buffer.from('\n'), bytes]) : bytes };
      hasGap = false;
    }
    yield { kind: 'result-end' };
  }
}
