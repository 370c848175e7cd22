import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { isCredentialHeader, isSecretName, Secrets } from '../../src/core/secrets.js';
import { holds } from '../support/property.js';

const SECRET = 'Zq9/x+Y "é"&<k>=w7';
const base64 = (text, alphabet = 'base64') => Buffer.from(text).toString(alphabet);
const eachUnit = (text, spell) => [...text].map((character) => spell(character.charCodeAt(0))).join('');
const ENCODINGS = {
  raw: (text) => text,
  'percent-encoded': encodeURIComponent,
  'percent-encoded in lower case': (text) => encodeURIComponent(text).replace(/%../g, (code) => code.toLowerCase()),
  'percent-encoded twice': (text) => encodeURIComponent(encodeURIComponent(text)),
  'form-encoded': (text) => new URLSearchParams({ a: text }).toString().slice(2),
  'in JSON': (text) => JSON.stringify(text).slice(1, -1).replaceAll('/', '\\/'),
  'in JSON within JSON': (text) => JSON.stringify(JSON.stringify(text).slice(1, -1)).slice(1, -1),
  'in \\u escapes': (text) => eachUnit(text, (code) => `\\u${code.toString(16).padStart(4, '0')}`),
  'in HTML': (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('"', '&quot;'),
  'in HTML numbers': (text) => eachUnit(text, (code) => `&#${code};`),
  'in base64': base64,
  'in hex': (text) => base64(text, 'hex'),
  'as a header read in Latin-1': (text) => base64(text, 'latin1'),
};

function knowing(...values) {
  const secrets = new Secrets();
  for (const value of values) secrets.add(value);
  return secrets;
}

for (const [name, encode] of Object.entries(ENCODINGS)) {
  test(`a secret is masked ${name}`, () => {
    assert.is(knowing(SECRET).redact(`bad key (${encode(SECRET)}), sorry`), 'bad key (***), sorry');
  });
}

test('any secret is masked in any encoding', () => {
  const secret = fc
    .string({ minLength: 8, maxLength: 40, unit: fc.constantFrom(...'abXY09 +/=&%"\\<é_-.') })
    .map((text) => `k${text}z`);
  const property = fc.property(secret, fc.constantFrom(...Object.values(ENCODINGS)), (value, encode) => {
    assert.is(knowing(value).redact(`(${encode(value)})`), '(***)');
  });
  holds(500, property);
});

test('a secret is masked inside longer base64, at each alignment', () => {
  for (const user of ['a', 'ab', 'abc']) {
    for (const alphabet of ['base64', 'base64url']) {
      assert.match(knowing(SECRET).redact(base64(`${user}:${SECRET}!`, alphabet)), /^[\w+/-]{1,7}\*\*\*[\w+/=-]{1,5}$/);
    }
  }
});

test('what is left of a secret beside a cut is masked', () => {
  const secrets = knowing('sk_live_0123456789');
  assert.is(secrets.redact('key sk_live_012…'), 'key ***…');
  assert.is(secrets.redact('…3456789 is wrong'), '…*** is wrong');
  assert.is(secrets.redact('…live_0123…'), '…***…');
});

test('overlapping secrets leave nothing of either', () => {
  assert.is(knowing('abcdefgh', 'efghijkl').redact('abcdefghijkl abcdefgh'), '*** ***');
});

test('a short secret does not spoil other words and numbers', () => {
  assert.is(knowing('demo').redact('demo demonstration'), '*** demonstration');
  assert.is(knowing('1', '', ' ').redact('page 1 of ?page=1&token=1'), 'page 1 of ?page=1&token=***');
});

for (const [place, request] of Object.entries({
  "a URL's password": { url: 'https://me:hush%2Dhush@a.example/' },
  "a URL's lone user": { url: 'https://hush-hush@a.example/' },
  'a parameter': { url: 'https://a.example/?q=shown&api%5Fkey=hush%2Dhush#x' },
  'a bearer token': { headers: [['Authorization', 'Bearer hush-hush']] },
  'a Basic password': { headers: [['Authorization', `Basic ${base64('me:hush-hush')}`]] },
  'a cookie': {
    headers: [
      ['Cookie', 'a=1; sid=hush-hush'],
      ['Accept', 'shown'],
    ],
  },
  'a JSON field': { body: '{"q": "shown", "user": {"clientSecret": "hush\\u002dhush"}}' },
  'a field of broken JSON': { body: '{"password": "hush-hush", oops' },
  'a JSON list': { body: '{"api_key": ["other-one", "hush-hush"], "q": ["shown"]}' },
  'a JSON field after a huge string': { body: `{"a": "${'x\\n'.repeat(4e6)}", "token": "hush-hush"}` },
  'a GraphQL argument': {
    body: '{"query": "mutation { login(name: \\"shown\\", password: \\"hush-hush\\") { token } }"}',
  },
  'an XML element': { body: '<login><name>shown</name><w:Password type="text">hush-hush</w:Password></login>' },
  'a form body': { body: 'q=shown&client_secret=hush-hush' },
  'a multipart field': {
    fields: [
      { name: 'q', value: 'shown' },
      { name: 'token', value: 'hush-hush' },
    ],
  },
})) {
  test(`${place} is a secret`, () => {
    const secrets = new Secrets();
    secrets.addRequest(request);
    assert.is(secrets.redact('shown hush-hush'), 'shown ***');
  });
}

test('names are judged by their words', () => {
  const secret = [
    'key',
    'apiKey',
    'APIKEY',
    'X-Api-Key',
    'access_token',
    'GITHUB_TOKEN',
    'db.password',
    'X-Amz-Signature',
    'sig',
  ];
  assert.equal(
    secret.filter((name) => !isSecretName(name)),
    [],
  );
  assert.equal(['monkey', 'keyword', 'author', 'token_type', 'design', 'passenger', ''].filter(isSecretName), []);
  assert.equal(['Cookie', 'Idempotency-Key', 'Accept'].map(isCredentialHeader), [true, false, false]);
});

test('the start or the end of a secret is masked, where a server has cut it', () => {
  const secrets = new Secrets();
  for (const value of ['sk_live_4eC39HqLyjWDarjtT1zdp7dc', 'https://api.example/hook/Zq9XkT']) secrets.add(value);
  assert.is(secrets.redact('bad key sk_live_4eC39Hq... or [jWDarjtT1zdp7dc]'), 'bad key ***... or [***]');
  assert.is(secrets.redact('sk_live_ keys go to https://api.example/v1'), 'sk_live_ keys go to https://api.example/v1');
});

test.run();
