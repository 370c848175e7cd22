import { Client } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import * as assert from 'uvu/assert';
import { BIN } from '../support/cli.js';

const clients = [];

/** Due after a file's tests, since a server that a failed test left running would keep the process alive. */
export const closeAll = () => Promise.all(clients.map((client) => client.close()));

/** The SDK's own client, connected to `sqlx mcp` as `me`. Anything on stdout that is not the protocol fails `close`. */
export async function agent(me, args = [], options = {}) {
  const client = new Client({ name: 'test', version: '1' }, options);
  const faults = [];
  client.onerror = (error) => faults.push(error.message);
  const command = {
    command: process.execPath,
    args: [BIN, 'mcp', ...args],
    cwd: me.cwd,
    env: me.env,
    stderr: 'ignore',
  };
  await client.connect(new StdioClientTransport(command));
  clients.push(client);
  const call = async (name, input, more) => {
    const { content, structuredContent, isError } = await client.callTool({ name, arguments: input }, more);
    return { ...structuredContent, text: content[0].text, isError: isError ?? false };
  };
  return {
    client,
    call,
    query: (sql, input, more) => call('query', { sql, ...input }, more),
    async close() {
      await client.close();
      assert.equal(faults, []);
    },
  };
}
