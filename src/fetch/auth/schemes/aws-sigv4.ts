import { createHash } from 'node:crypto';
import { findAwsCredentials, findAwsRegion } from '../../../config/auth/aws-credentials.js';
import type { AuthOf } from '../../../config/settings.js';
import { SqlxError } from '../../../core/error.js';
import { type Header, headerValue } from '../../request.js';
import type { Payload } from '../../wire/payload.js';
import type { Credential } from '../scheme.js';
import type { SecretLookup } from '../secret-lookup.js';

/** S3 and OpenSearch Serverless want the body's hash in a header too. */
const STATES_BODY_HASH = /^(?:s3|aoss$)/;

/** AWS Signature Version 4. */
export function awsSigv4(auth: AuthOf<'aws_sigv4'>, { env, secrets, endpoint }: SecretLookup): Credential {
  const { kind, service, profile } = auth;
  const source = findAwsCredentials(env, profile);
  const region = auth.region ?? findAwsRegion(env, profile);
  if (!region)
    throw new SqlxError('CONFIG', `${endpoint} needs a region`, { hint: 'Add region = "…", or set AWS_REGION.' });
  return {
    origin: `${source.origin}, for ${service} in ${region}`,
    identity: [kind, source.identity, service, region],
    person: source.person(),
    async authorize({ method, url: given, headers, payload }, call) {
      const [keys, { AwsV4Signer }] = await Promise.all([source.get(call.signal), import('aws4fetch')]);
      secrets.add(keys.secretAccessKey);
      // The signer reads a plus as a space, and not every service does.
      const url = Object.assign(new URL(given), { search: given.search.replaceAll('+', '%20') });
      const host = headerValue(headers, 'host') ?? url.host;
      // Only what AWS requires is signed, since a proxy may rewrite the rest.
      const covered: Header[] = headers.filter(([name]) => /^x-amz-/i.test(name));
      const content = payload?.content();
      const body = Buffer.isBuffer(content) ? content : undefined;
      if (payload) covered.push(['Content-Type', payload.type]);
      if ((STATES_BODY_HASH.test(service) || content !== body) && !headerValue(headers, 'x-amz-content-sha256')) {
        covered.push(['X-Amz-Content-Sha256', await hashOf(payload)]);
      }
      const unsignable = covered.find(([, value]) => /[^\t -~]/.test(value));
      if (unsignable) throw new SqlxError('USAGE', `The header ${unsignable[0]} cannot be signed: it is not ASCII`);
      const signed = await new AwsV4Signer({
        ...keys,
        method,
        url: `${url.protocol}//${host}${url.pathname}${url.search}`,
        headers: covered as [string, string][],
        body: body && new Uint8Array(body),
        service,
        region,
        allHeaders: true,
      }).sign();
      const signature = signed.headers.get('authorization')?.split('Signature=')[1];
      return { url, headers: [...signed.headers], secrets: [keys.sessionToken ?? '', signature ?? ''] };
    },
  };
}

async function hashOf(payload: Payload | undefined): Promise<string> {
  const hash = createHash('sha256');
  const content = payload?.content() ?? [];
  for await (const chunk of Buffer.isBuffer(content) ? [content] : content) hash.update(chunk);
  return hash.digest('hex');
}
