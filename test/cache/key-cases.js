import { createServer } from 'node:http';

const API = "URL 'http://api.test/items'";
const LOGIN = 'WEB login AS (URL \'http://api.test/login\' METHOD POST BODY \'{"user": "u"}\')';
const source = (clauses, before = '') => `WITH ${before && `${before}, `}WEB t AS (${clauses} CACHE '1h') FROM t`;
const paged = (clause, more = '') => source(`${API} ${more} JSON_PATH 'none' PAGINATE ${clause}`);
const POST = 'METHOD POST BODY \'{"q": {}}\'';

export const FILES = {
  'upload.txt': 'text',
  'config.toml': `
    [endpoints."bearer.test"]
    allow_http = true
    auth_type = "bearer"
    token_env = "SECRET"
    [endpoints."key.test"]
    allow_http = true
    auth_type = "api_key"
    key_env = "SECRET"
    header_name = "X-Key"
    [endpoints."basic.test"]
    allow_http = true
    auth_type = "basic"
    username = "user"
    password_env = "SECRET"
    [endpoints."oauth.test"]
    allow_http = true
    auth_type = "oauth2"
    token_url = "http://oauth.test/login"
    client_id = "client"
    client_secret_env = "SECRET"
    scope = "read"`,
};

/** A script for every kind of source and level. Each stores its own entries. */
export const SCRIPTS = {
  plain: source(API),
  'parameters and headers': source(`${API} PARAMS (b = 'x y', a = [1, 2]) HEADERS ('X-B' = '2', accept = 'a/b')`),
  variable: source("URL 'http://api.test/${NAME}?q=${NAME}' HEADERS (Authorization = 'Bearer ${SECRET}')"),
  expression: source("URL 'http://api.test/' || (1 + 2) TIMEOUT '5s'"),
  'text body': source(`${API} ${POST}`),
  'struct body': source(`${API} METHOD POST BODY {a: [1, 2]}`),
  form: source(`${API} METHOD POST FORM_FIELD 'a' '1' FORM_FILE 'f' 'upload.txt'`),
  path: source(`${API} JSON_PATH 'data[].lines[-1]'`),
  'root path': source(`${API} FORMAT JSON JSON_PATH '$'`),
  'a key named auto': source(`${API} JSON_PATH 'auto'`),
  columns: source(`${API} JSON_PATH 'data' COLUMNS (id DECIMAL(9, 2), "a b" VARCHAR)`),
  csv: source(
    "URL 'http://api.test/csv' FORMAT CSV (header = true, delimiter = ';', skip = 0, encoding = 'latin1', dateformat = '%d/%m/%Y', decimal_separator = ',')",
  ),
  auto: paged('AUTO'),
  link: paged("LINK (has_more = 'more', max_pages = 3)"),
  'next URL': paged("NEXT_URL (from = 'links.next')"),
  cursor: paged("CURSOR (from = 'data[-1].next', param = 'c')"),
  'cursor from a header': paged("CURSOR (from_header = 'X-Next', body = 'q.after')", POST),
  page: paged("PAGE (param = 'page')"),
  'page with options': paged("PAGE (body = 'q.page', start = 0, total_pages = 'count')", POST),
  offset: paged("OFFSET (param = 'skip', total = 'count')"),
  'for each': source("URL 'http://api.test/' || r.i JSON_PATH 'data' FOR EACH r IN (FROM range(2) s(i))"),
  login: source(`${API} HEADERS (Authorization = 'Bearer ' || (SELECT access_token FROM login))`, LOGIN),
  'login that reads the row': source(
    `${API} HEADERS (Authorization = (SELECT access_token || r.i FROM login)) FOR EACH r IN (SELECT 1 AS i)`,
    LOGIN,
  ),
  ...Object.fromEntries(
    ['bearer', 'key', 'basic', 'oauth'].map((host) => [`${host} endpoint`, source(`URL 'http://${host}.test/items'`)]),
  ),
  CTE: "WITH c AS (SELECT range * 2 AS n FROM range(3) CACHE '1h') FROM c",
  SUBQ: "FROM (SELECT upper('a') AS n CACHE '1h')",
  EXPR: "SELECT CACHED(md5(s.a || n), '1h') FROM (SELECT {a: 'x'} AS s, 1.5 AS n)",
  RESULT: "SELECT sum(range) FROM range(4) CACHE '1h'",
};

/** A URL's port is part of its key, so the scripts name fixed hosts, and this proxy on loopback answers for them. */
export async function answeringProxy() {
  const server = createServer((request, response) => {
    const data = [{ id: 1, lines: [{ n: 1 }] }];
    const reply = { data, none: [], auto: data, count: 0, more: false, access_token: 'issued-token' };
    request.resume().on('end', () => response.end(request.url.endsWith('csv') ? 'a;b\n1;2\n' : JSON.stringify(reply)));
  });
  server.on('connect', (_, socket) => {
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    server.emit('connection', socket);
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  server.unref();
  return `http://127.0.0.1:${server.address().port}`;
}

/** The keys that each script adds to the cache. */
export async function storedKeys(engine, sql) {
  await engine.removeCache({ all: true });
  await engine.query(`SET TimeZone = 'UTC'; SET Calendar = 'gregorian'; SET file_search_path = ''; ${sql}`);
  return (await engine.listCache()).map(({ cache_key }) => cache_key).sort();
}
