import type { TemplateContext } from '../../template/expand.js';
import type { RunOptions } from '../options.js';
import type { Session } from '../session.js';

/** What templates may see. On a server, that is no environment and no file. */
export function templateContext(options: RunOptions, session: Session): TemplateContext {
  const { settings, reporter } = session;
  const warned = new Set<string>();
  return {
    cwd: session.options.cwd,
    env: session.host ? {} : session.options.env,
    vars: options.vars ?? {},
    dirs: settings.templates.dirs,
    extraPaths: options.templates ?? [],
    maxDepth: settings.templates.maxDepth,
    clock: session.clock,
    discover: !session.host,
    ask: options.ask,
    onSecret: (value) => reporter.secrets.add(value),
    onWarning: (message) => {
      if (!warned.has(message)) reporter.notifier()({ level: 'warning', message });
      warned.add(message);
    },
  };
}
