import { answer } from '../support/engine.js';
import { serve } from '../support/server.js';

/**
 * An API that takes charges. `fault(id, request)` may give a status to refuse one with, or say what happens after it has been
 * applied: `500`, `drop` (no response) or `hang`. `applied` has the id of each charge that took effect.
 */
export async function shop(fault = () => undefined) {
  const self = { applied: [], fault };
  const server = await serve(async (request, response) => {
    if (request.method === 'GET') return self.applied.map((id) => ({ id }));
    const { id } = JSON.parse(request.body || '{}');
    const outcome = await self.fault(id, request);
    if (outcome >= 400 && outcome < 500) return answer(response, outcome, {}, 'No');
    self.applied.push(id);
    if (outcome === 'drop') request.socket.destroy();
    if (outcome === undefined) return { receipt: `r${id}` };
    return outcome === 500 ? answer(response, 500) : undefined;
  });
  const charges = (rows, clauses = '', body = "{'id': r.id}") =>
    `WITH WEB c AS (URL '${server.url}/charges' BODY ${body} ${clauses} FOR EACH r IN (${rows}))`;
  return Object.assign(self, server, { charges });
}

export const ids = (count) => `SELECT range AS id FROM range(${count})`;
export const upTo = (count) => Array.from({ length: count }, (_, index) => index);
export const sorted = (numbers) => numbers.toSorted((a, b) => a - b);
