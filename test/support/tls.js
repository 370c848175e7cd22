import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { folder } from './folder.js';
import { serve } from './server.js';

/** A new self-signed certificate. A process trusts it if it starts with `file` in NODE_EXTRA_CA_CERTS. */
export function certificate(names = 'DNS:localhost,IP:127.0.0.1') {
  const directory = folder();
  const [keyFile, file] = ['key.pem', 'cert.pem'].map((name) => join(directory, name));
  const options = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=test'.split(' ');
  execFileSync('openssl', [...options, '-addext', `subjectAltName=${names}`, '-keyout', keyFile, '-out', file], {
    stdio: 'ignore',
  });
  return { file, key: readFileSync(keyFile), cert: readFileSync(file) };
}

/** Like `serve`, over HTTPS. */
export function serveTls(handle, { key, cert }, options = {}) {
  return serve(handle, { ...options, scheme: 'https', create: (listener) => createServer({ key, cert }, listener) });
}
