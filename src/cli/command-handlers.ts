import type { CommandName } from './command-table.js';
import type { Invocation } from './invocation.js';

type CommandHandler = (args: readonly string[], invocation: Invocation) => Promise<void>;

/** Each command is loaded when it is run. */
export const HANDLERS: Readonly<Record<CommandName, CommandHandler>> = {
  run: async (args, invocation) => (await import('./commands/run-command.js')).runCommand(args, invocation),
  probe: async (args, invocation) => (await import('./probe/probe-command.js')).probeCommand(args, invocation),
  add: async (args, invocation) => (await import('./add/add-command.js')).addCommand(args, invocation),
  check: async (args, invocation) => (await import('./add/check-command.js')).checkCommand(args, invocation),
  explain: async (args, invocation) => (await import('./commands/explain-command.js')).explainCommand(args, invocation),
  tables: async (args, invocation) => (await import('./commands/tables-command.js')).tablesCommand(args, invocation),
  repl: async (args, invocation) => (await import('./repl/repl-command.js')).replCommand(args, invocation),
  cache: async (args, invocation) => (await import('./commands/cache-command.js')).cacheCommand(args, invocation),
  config: async (args, invocation) => (await import('./commands/config-command.js')).configCommand(args, invocation),
  login: async (args, invocation) => (await import('./commands/login-command.js')).loginCommand(args, invocation),
  logout: async (args, invocation) => (await import('./commands/login-command.js')).logoutCommand(args, invocation),
  template: async (args, invocation) =>
    (await import('./commands/template-command.js')).templateCommand(args, invocation),
  sync: async (args, invocation) => (await import('./commands/sync-command.js')).syncCommand(args, invocation),
  mcp: async (args, invocation) => (await import('./commands/mcp-command.js')).mcpCommand(args, invocation),
  serve: async (args, invocation) => (await import('./commands/serve-command.js')).serveCommand(args, invocation),
};
