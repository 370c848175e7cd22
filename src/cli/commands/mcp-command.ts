import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { serveStdio } from '@modelcontextprotocol/server/stdio';
import { SqlxError } from '../../core/error.js';
import { createMcpServer } from '../../mcp/mcp-server.js';
import { AgentTools } from '../../mcp/tools.js';
import { QueryPool } from '../../sandbox/query-pool.js';
import type { Invocation } from '../invocation.js';
import { dieOf, poolOptions } from './pool-options.js';

const DEFAULTS = { queryTimeout: '60s', queryMemory: '1GB', cacheSize: '128MB' };
const USUAL_REQUESTS = 200;

/** Serves the client on stdin and stdout, until that closes stdin or sends a signal. */
export async function mcpCommand([given = '.', ...others]: readonly string[], invocation: Invocation): Promise<void> {
  const folder = resolve(given);
  if (others.length > 0 || !statSync(folder, { throwIfNoEntry: false })?.isDirectory())
    throw new SqlxError('USAGE', `${[given, ...others].join(' ')} is not a folder`, {
      hint: 'Name the one that holds sources/.',
    });
  const { maxRequests = USUAL_REQUESTS, offline } = invocation.runOptions;
  const pool = new QueryPool(await poolOptions(invocation, folder, DEFAULTS));
  // This engine only reads the catalog. Each query has a confined one of its own.
  const engine = await invocation.engine({ cwd: folder, onEvent: undefined });
  const tools = new AgentTools(pool, engine, { maxRequests, offline });
  const onerror = ({ message }: Error): void => invocation.notify('warning', engine.redact(message));
  const server = serveStdio(() => createMcpServer(tools), { onerror });
  await new Promise((stop) => {
    process.stdin.on('end', stop).on('close', stop);
    invocation.signal.addEventListener('abort', stop);
  });
  await server.close();
  if (!(await pool.close())) dieOf('SIGTERM');
}
