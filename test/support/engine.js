import { join } from 'node:path';
import * as assert from 'uvu/assert';
import { openEngine, SqlxError } from '../../src/index.js';
import { folder, writeFiles } from './folder.js';

/**
 * A place to run scripts through the library, with a home, a cache and a clock of its own. Each call opens a new
 * engine, as a new process would. `said` holds the messages of the latest one.
 */
export function place(files = {}, variables = {}) {
  const [home, cwd] = [folder(), folder(files)];
  const self = {
    home,
    cwd,
    cache: join(home, '.cache', 'sqlx'),
    env: { HOME: home, SQLX_AUTOINSTALL_EXTENSIONS: '0', AWS_EC2_METADATA_DISABLED: 'true', ...variables },
    now: Date.parse('2025-06-15T12:00:00Z'),
    said: '',
    events: [],
    write: (more) => writeFiles(cwd, more),
    wait(seconds) {
      self.now += seconds * 1000;
    },
    async using(work, options = {}) {
      [self.said, self.events] = ['', []];
      const onEvent = (event) => {
        self.events.push(event);
        if (event.kind === 'progress' || event.level === 'detail') return;
        self.said += `${event.kind === 'notice' ? `${event.level}: ${event.source}: ` : ''}${event.message}\n`;
      };
      const engine = await openEngine({ cwd, env: self.env, clock: () => self.now, onEvent, ...options });
      return work(engine).finally(() => engine.close());
    },
    query: (sql, options) => self.using((engine) => engine.query(sql, options), options),
    /** The rows as arrays. */
    values: async (sql, options) => (await self.query(sql, options)).map(Object.values),
    explain: (sql, options) => self.using((engine) => engine.explain(sql, options), options),
    entries: () => self.using((engine) => engine.listCache()),
    async failure(sql, options) {
      const error = await self.query(sql, options).then(
        (rows) => assert.unreachable(`It gave ${rows.length} rows: ${sql}`),
        (thrown) => thrown,
      );
      assert.instance(error, SqlxError, String(error));
      return error;
    },
  };
  return self;
}

/** Ends a response with a status, and headers or a body if given. */
export function answer(response, status, headers = {}, body = '') {
  return response.writeHead(status, headers).end(body);
}
