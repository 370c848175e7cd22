import { createPrivateKey, hash, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { findEndpoint } from '../../config/find-endpoint.js';
import type { CertificateFiles, Settings } from '../../config/settings.js';
import type { Environment } from '../../core/environment.js';
import { SqlxError } from '../../core/error.js';
import { ifPossible } from '../../core/files/private-files.js';
import { decodeText, orFileError } from '../../core/files/text-file.js';
import type { Secrets } from '../../core/secrets.js';
import type { ClientCertificate } from '../wire/connections.js';
import { SecretLookup } from './secret-lookup.js';

const PEM_HINT = 'Both files are PEM. To convert a .p12 or .pfx: openssl pkcs12 -in FILE -out client.pem';

/** The certificate that the endpoints give a URL. Its files are parsed only when a connection needs them. */
export function findCertificate(
  url: URL,
  settings: Settings,
  env: Environment,
  secrets: Secrets,
): ClientCertificate | undefined {
  const files = findEndpoint(url, settings)?.certificate;
  if (!files) return undefined;
  const [cert, key] = [readPem(files.certFile, 'CERTIFICATE'), readPem(files.keyFile, 'PRIVATE KEY')];
  return {
    // A certificate is public: only its key proves who has it.
    id: hash('sha256', cert + key),
    file: files.certFile,
    load() {
      const passphrase = files.secret && new SecretLookup(files.pattern, files, env, secrets).read(files.secret);
      checkPair(files, cert, key, passphrase);
      return { cert, key, passphrase };
    },
  };
}

function readPem(path: string, label: string): string {
  const bytes = orFileError('CONFIG', `Cannot read ${path}`, () => readFileSync(path));
  const text = ifPossible(() => decodeText(bytes, path, 'CONFIG'));
  if (text?.includes(`${label}-----`)) return text;
  const hint = `client_cert names the certificate, and client_key its key if that is in another file. ${PEM_HINT}`;
  throw unusable(`${path} holds no ${label.toLowerCase()} in PEM form`, hint);
}

/** A server would only close the connection, and not say what is wrong. */
function checkPair({ certFile, keyFile }: CertificateFiles, cert: string, key: string, passphrase?: string): void {
  const certificate = ifPossible(() => new X509Certificate(cert));
  if (!certificate) throw unusable(`The certificate in ${certFile} is damaged`, PEM_HINT);
  const privateKey = ifPossible(() => createPrivateKey({ key, passphrase: passphrase ?? '' }));
  if (!privateKey && key.includes('ENCRYPTED')) {
    const hint = 'Name the variable with its password in client_key_password_env.';
    throw unusable(`The key in ${keyFile} ${passphrase ? 'has another password' : 'is encrypted'}`, hint);
  }
  if (!privateKey) throw unusable(`The key in ${keyFile} is damaged`, PEM_HINT);
  if (!certificate.checkPrivateKey(privateKey)) {
    const hint = "If that file holds a chain, the client's own certificate comes first.";
    throw unusable(`The key in ${keyFile} does not belong to the certificate in ${certFile}`, hint);
  }
  if (Date.parse(certificate.validTo) < Date.now())
    throw unusable(`The certificate in ${certFile} expired on ${certificate.validTo}`);
}

function unusable(message: string, hint?: string): SqlxError {
  return new SqlxError('CONFIG', message, { hint });
}
