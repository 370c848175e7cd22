import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { literalSecrets } from '../../src/transpile/literal-secrets.js';

/** Each secret is between « and ». */
const CASES = [
  "URL 'https://h/x?api_key=«abc»&page=2'",
  "URL 'https://h/x?a=1&token=«a%20b»#top'",
  "URL 'https://h/x?token=' || '«abc»' || '&page=2'",
  "URL 'https://h/x?token=' || (SELECT token FROM login) CACHE '1h'",
  "URL 'https://ann:«p@ss»@h/x'",
  "URL 'https://«sk_live_1»:@h/x'",
  "URL 'https://auth:8080/token?keyword=monkey'",
  "URL $$https://h/x?token=«abc»$$ CACHE '1h'",
  "HEADERS (Authorization = 'Bearer «abc»', Accept = 'text/csv')",
  "HEADERS ('X-Api-Key': '«pa$$w\"or\\d»')",
  "HEADERS (X-Api-Key '«it''s»')",
  "HEADERS (\"X-Token\" = $t$«a'b$c»$t$, Cookie = E'«a=\\'1; b=2»')",
  "HEADERS (Authorization = 'Bearer ' || '«abc»')",
  "HEADERS (Authorization = 'Basic ' || base64('«ann:abc»'::BLOB))",
  "HEADERS (Authorization = 'Bearer ' || getvariable('mine'))",
  "HEADERS (X-Custom = 'Bearer «abcdefgh»')",
  "HEADERS (Authorization = 'Bearer ${TOKEN}', Cookie = 'session=@{ENV:SESSION}')",
  "HEADERS (Authorization = 'Bearer ${MINE:-«abc»}', X-Key = '@{INPUT:Yours:«def»}')",
  "HEADERS (X-Mine = '${TOKEN:-«abc»}')",
  "HEADERS (X-Key = '${USER}:«a1b2c3d4e5f6g7»')",
  "URL 'https://h/x?key=${KEY}&token=@{INPUT:Your token}'",
  "URL 'https://ann:${PASSWORD}@h/x'",
  "PARAMS (appid = «12345678», pass = 1, token_type = 'bearer')",
  "FORM_FIELD 'password' '«a b»' FORM_FIELD 'user' 'ann'",
  "BODY 'password=«abc»&user=ann'",
  "BODY 'user=ann&client_secret=«abc»'",
  'BODY \'{"user": "ann", "password": "«a\\"b$»", "pin_token": «1234», "secret": null}\'',
  'BODY $${"password": "«it\'s»"}$$',
  'BODY \'{"query": "{ login(password: \\"«abc»\\") }"}\'',
  'BODY \'{"token": "\' || r.token || \'", "a": "b"}\'',
  "BODY json_object('password', '«abc»', 'user', 'ann')",
  "BODY '<login><password>«abc»</password><user>ann</user></login>'",
  "PAGINATE CURSOR (from = 'next_token', param = 'page_token')",
  "URL 'https://h/x HEADERS (Authorization = 'Bearer «abc»')",
  "URL 'https://h/x HEADERS (token='«abc»')",
  "HEADERS (Authorization = 'Bearer «abc)»",
  "CREATE SECRET mine (TYPE s3, KEY_ID '«AKIA1»', SECRET «bare», REGION 'eu-west-1', USE_SSL true)",
  "create or replace persistent secret (type azure, connection_string '«AccountName=a;AccountKey=b==»')",
  "CREATE SECRET (TYPE http, EXTRA_HTTP_HEADERS MAP {'X-Mine': '«abc»'})",
  "CREATE SECRET (TYPE s3, KEY_ID '«abc»', OTHER '«unclosed»",
  "ATTACH 'host=h password=«a&b#c» user=ann' AS db (TYPE postgres)",
  "ATTACH 'host=h password=''«a b»'' user=ann' AS db",
  "ATTACH 'Server=h;Pwd=«abc»;User Id=ann' AS db",
  "ATTACH 'postgres://ann:«abc»@h/db'; ATTACH 'a.db' (ENCRYPTION_KEY '«def»')",
  "SET s3_secret_access_key = '«abc»'; SET GLOBAL http_proxy_password TO «def»; SET threads = 2",
  "SET VARIABLE token = '«abc»'; PRAGMA add_parquet_key('mine', '«def»')",
  "SELECT '«abc»' AS token, 'x' AS key, 'y' AS name",
  "SELECT a.key, token FROM a JOIN b ON a.key=b.key WHERE token = b.token AND kind IN ('key', 'other')",
  "FROM json_each(j) e WHERE key = 'price' OR e.key = 'size'",
  "PARAMS (key = '«abc»') FORM_FIELD 'private_key' '«-----BEGIN\nabc\n-----END»'",
  "JSON_PATH 'a' (key = 'code') INCREMENTAL (key = 'order_id', start = 1) PARAMS (key = '«abc»')",
  '-- the key: see the wiki\n-- token=«abc»\nSELECT 1',
];

for (const marked of CASES) {
  test(marked, () => {
    const expected = [...marked.matchAll(/«(.*?)»/gs)].map((match) => match[1]);
    assert.equal(literalSecrets(marked.replace(/[«»]/g, '')), expected);
  });
}

test('takes a text of megabytes', () => {
  const long = 'a-'.repeat(1_000_000);
  assert.equal(literalSecrets(`BODY '{"data": "${long}", "token": "${long}"}'`), [long]);
});

test.run();
