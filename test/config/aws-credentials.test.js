import { hash } from 'node:crypto';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { findAwsCredentials, findAwsRegion } from '../../src/config/auth/aws-credentials.js';
import { failure } from '../fetch/support.js';
import { folder, writeFiles } from '../support/folder.js';
import { serve } from '../support/server.js';

const keys = (name) => `aws_access_key_id = ${name}-id\r\naws_secret_access_key=${name}-secret ; old\r\n`;
const FILES = {
  '.aws/credentials': `# keys\r\n[default]\r\n${keys('default')}[work]\r\n${keys('work')}`,
  '.aws/config': `[default]\nregion = eu-west-1\n[profile  "other"]\n${keys('other')}region = sa-east-1
[profile admin]\nrole_arn = arn:aws:iam::1:role/admin\nsource_profile = work\nregion = us-east-1`,
};
const environment = (variables, files = FILES) => ({
  HOME: folder(files),
  AWS_EC2_METADATA_DISABLED: 'true',
  ...variables,
});
const VARIABLES = { AWS_ACCESS_KEY_ID: 'env-id\n', AWS_SECRET_ACCESS_KEY: 'env-secret' };
const inSeconds = (seconds) => new Date(Date.now() + seconds * 1000).toISOString();

for (const [variables, profile, expected, region] of [
  [{}, undefined, 'default', 'eu-west-1'],
  [{ AWS_PROFILE: 'work', AWS_DEFAULT_REGION: 'us-east-2' }, undefined, 'work', 'us-east-2'],
  [{ AWS_PROFILE: 'work', ...VARIABLES }, undefined, 'env', undefined],
  [{ AWS_DEFAULT_PROFILE: 'work' }, undefined, 'work', undefined],
  [{ AWS_DEFAULT_PROFILE: 'other', AWS_PROFILE: 'work' }, undefined, 'work', undefined],
  [VARIABLES, 'other', 'other', 'sa-east-1'],
]) {
  test(`${Object.keys(variables).join(', ') || 'no variable'} and the profile ${profile} give the keys of ${expected}`, async () => {
    const env = environment(variables);
    const { accessKeyId, secretAccessKey } = await findAwsCredentials(env, profile).get();
    assert.equal([accessKeyId, secretAccessKey], [`${expected}-id`, `${expected}-secret`]);
    assert.is(findAwsRegion(env, profile), region);
  });
}

test('a role is assumed once for many requests, and its identity follows the source keys', async () => {
  const sts = await serve((_, response) =>
    response.end(`<AssumeRoleResponse><AssumeRoleResult><Credentials><AccessKeyId>role-id</AccessKeyId>
      <SecretAccessKey>role-secret</SecretAccessKey><SessionToken>role-token</SessionToken>
      <Expiration>${inSeconds(3600)}</Expiration></Credentials></AssumeRoleResult></AssumeRoleResponse>`),
  );
  const env = environment({ AWS_ENDPOINT_URL_STS: sts.url });
  const get = () => findAwsCredentials(env, 'admin').get();
  const all = [...(await Promise.all([get(), get()])), await get()];
  assert.equal([all.map(({ sessionToken }) => sessionToken), sts.requests.length], [Array(3).fill('role-token'), 1]);
  assert.match(sts.requests[0].headers.authorization, 'Credential=work-id/');

  const file = join(folder({ keys: `[work]\n${keys('stranger')}` }), 'keys');
  const identity = (variables) => findAwsCredentials({ ...env, ...variables }, 'admin').identity;
  assert.is.not(identity({}), identity({ AWS_SHARED_CREDENTIALS_FILE: file }));
});

test("a container's keys are renewed before they expire, under one identity", async () => {
  const agent = await serve(() => ({
    AccessKeyId: `id-${agent.requests.length}`,
    SecretAccessKey: 'secret',
    Token: 'token',
    Expiration: inSeconds(agent.requests.length === 1 ? 30 : 3600),
  }));
  const env = environment({ AWS_CONTAINER_CREDENTIALS_FULL_URI: agent.url }, {});
  const identity = findAwsCredentials(env).identity;
  const ids = [];
  for (let turn = 0; turn < 3; turn++) ids.push((await findAwsCredentials(env).get()).accessKeyId);
  assert.equal([ids, findAwsCredentials(env).identity], [['id-1', 'id-2', 'id-2'], identity]);
});

const printed = (name) => JSON.stringify({ Version: 1, AccessKeyId: `${name}-id`, SecretAccessKey: 'secret' });
const PROGRAM = 'credential_process = cat "$HOME/keys.json"';
const token = (name) => JSON.stringify({ accessToken: name });
for (const [kind, config, file, content] of [
  ['program', `[default]\n${PROGRAM}`, 'keys.json', printed],
  ["role's program", `[default]\nrole_arn = r\nsource_profile = p\n[profile p]\n${PROGRAM}`, 'keys.json', printed],
  ['SSO session', '[default]\nsso_session = corp', `.aws/sso/cache/${hash('sha1', 'corp')}.json`, token],
  ['SSO start URL', '[default]\nsso_start_url = u', `.aws/sso/cache/${hash('sha1', 'u')}.json`, token],
]) {
  test(`two people behind one profile's ${kind} have two identities`, () => {
    const env = environment({ PATH: process.env.PATH }, { '.aws/config': config });
    const [first, other, again] = ['one', 'two', 'one'].map((name) => {
      writeFiles(env.HOME, { [file]: content(name) });
      return findAwsCredentials({ ...env })
        .person()
        .join();
    });
    assert.equal([first === other, first === again], [false, true]);
  });
}

test("a profile's program runs once, and signs with the keys of its identity", async () => {
  const env = environment(
    { PATH: process.env.PATH },
    { '.aws/config': `[default]\n${PROGRAM}`, 'keys.json': printed('one') },
  );
  findAwsCredentials(env).person();
  writeFiles(env.HOME, { 'keys.json': 'hush' });
  assert.is((await findAwsCredentials(env).get()).accessKeyId, 'one-id');
  assert.match((await failure(findAwsCredentials({ ...env }).get())).message, /credential_process printed no keys$/);
});

test('a missing profile, or no credentials at all, is named', async () => {
  const why = async (...given) => (await failure(findAwsCredentials(environment(...given)).get())).message;
  assert.match(await why({ AWS_PROFILE: 'wrok' }), 'there is no profile wrok');
  assert.match(await why({}, {}), 'no variable, profile or role gives any');
  assert.match(await why({ ...VARIABLES, AWS_SESSION_TOKEN: 'a\nb' }), 'line break');
});

test.run();
