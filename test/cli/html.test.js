import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { user } from '../support/cli.js';
import { serve } from '../support/server.js';

const PAGES = {
  '/cities': '<title>Cities</title><table><tr><th>city<th>people<tr><td>Oslo<td>717710</table>',
  '/login': '<title>Sign in</title><table><tr><td>Name<td><input><tr><td>Password<td><input type=password></table>',
};
const ROWS = 'city,people\nOslo,717710\n';

const site = () =>
  serve(({ path }, response) => {
    response.writeHead(200, { 'content-type': 'text/html' }).end(`<!doctype html>${PAGES[path]}`);
  });

test('a bare URL reads a page that plainly has a table, and a script needs FORMAT HTML', async () => {
  const [server, me] = [await site(), user()];
  // A past date makes a response one to cache.
  const url = `${server.url}/cities?date=2020-01-01`;
  assert.is((await me.sqlx([url, '-f', 'csv'])).stdout, ROWS);
  assert.is(server.requests.length, 1);
  const bare = await me.sqlx(['-q', `FROM WEB '${url}'`]);
  assert.is(bare.code, 3);
  assert.match(bare.stderr, /FORMAT HTML/);
  const probed = await me.sqlx(['probe', url]);
  assert.match(probed.stdout, /FORMAT HTML/);
  assert.is((await me.sqlx(['-q', probed.stdout, '-f', 'csv'])).stdout, ROWS);
});

test('a login page is an error for a bare URL too', async () => {
  const [server, me] = [await site(), user()];
  const { code, stdout, stderr } = await me.sqlx([`${server.url}/login`]);
  assert.equal([code, stdout], [3, '']);
  assert.match(stderr, /HTML page, not data: Sign in/);
  assert.not.match(stderr, /FORMAT HTML/);
});

test('a page on disk is a local table', async () => {
  const me = user({ 'cities.html': PAGES['/cities'] });
  assert.is((await me.sqlx(['--table', 't=cities.html', '-q', 'FROM t', '-f', 'csv'])).stdout, ROWS);
});

test.run();
