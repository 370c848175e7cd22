import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { client, failure, scripted } from '../fetch/support.js';

const BASIC = 'Basic bWU6cGFzcw==';

for (const [challenge, sent, asks, hint] of [
  [
    'Digest realm="a, Basic b", qop="auth,auth-int", nonce=x',
    BASIC,
    'Digest, which sqlx does not support',
    /^See whether/,
  ],
  [['Negotiate', 'NTLM'], undefined, 'Negotiate or NTLM, which sqlx does not support', /^See whether/],
  [
    'Bearer realm = "api", error=invalid_token',
    BASIC,
    'Bearer, not Basic',
    /^Bearer takes auth_type = "bearer".* came from/,
  ],
  [
    'Negotiate YII=, Basic realm="a"',
    undefined,
    'Negotiate or Basic',
    /^Basic takes auth_type = "basic". No credential/,
  ],
  ['Token', 'Bearer abcdef', 'Token, not Bearer', /^Token takes HEADERS \(Authorization = 'Token …'\)/],
  ['Bearer', 'a bare passphrase', 'Bearer', /^Bearer takes/],
  ['Digest realm="a", basic realm="a"', BASIC, undefined, /^The credential came from/],
  ['realm="a"', BASIC, undefined, /^The credential came from/],
]) {
  test(`the challenge ${challenge} to ${sent} is reported as ${asks ?? 'a refused credential'}`, async () => {
    const [server, { get }] = [await scripted([401, { 'www-authenticate': challenge }]), await client()];
    const error = await failure(get(server.url, { headers: sent && { Authorization: sent } }));
    assert.equal([error.code, /the server asks for (.*?)\. /.exec(error.message)?.[1]], ['AUTH', asks]);
    assert.match(error.hint, hint);
  });
}

test.run();
