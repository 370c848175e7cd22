import { createPrivateKey, hash, X509Certificate } from 'node:crypto';
import { findEndpoint } from '../../config/find-endpoint.js';
import type { CertificateFiles, Settings } from '../../config/settings.js';
import type { Environment } from '../../core/environment.js';
import { SqlxError } from '../../core/error.js';
import { readTextFile } from '../../core/files/text-file.js';
import type { Secrets } from '../../core/secrets.js';
import type { ClientCertificate } from '../wire/connections.js';
import { readSecret, secretLookup } from './read-secret.js';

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
      const lookup = secretLookup(files.pattern, files, env, secrets);
      const passphrase = files.secret && readSecret(files.secret, lookup).value;
      checkPair(files, cert, key, passphrase);
      return { cert, key, passphrase };
    },
  };
}

function readPem(path: string, label: string): string {
  const fail = (): never => {
    throw new SqlxError('CONFIG', `${path} holds no ${label.toLowerCase()} in PEM form`, {
      hint: `client_cert names the certificate, and client_key its key if that is in another file. ${PEM_HINT}`,
    });
  };
  let text: string;
  try {
    text = readTextFile(path, 'CONFIG');
  } catch (error) {
    // Only a failure to open the file has a cause.
    if (error instanceof SqlxError && error.cause) throw error;
    return fail();
  }
  return text.includes(`${label}-----`) ? text : fail();
}

/** A server would only close the connection, and not say what is wrong. */
function checkPair({ certFile, keyFile }: CertificateFiles, cert: string, key: string, passphrase?: string): void {
  const parse = <T>(read: () => T, fault: string, hint: string): T => {
    try {
      return read();
    } catch {
      throw new SqlxError('CONFIG', fault, { hint });
    }
  };
  const certificate = parse(() => new X509Certificate(cert), `The certificate in ${certFile} is damaged`, PEM_HINT);
  const [fault, hint] = key.includes('ENCRYPTED')
    ? [
        passphrase ? 'has another password' : 'is encrypted',
        'Name the variable with its password in client_key_password_env.',
      ]
    : ['is damaged', PEM_HINT];
  const privateKey = parse(
    () => createPrivateKey({ key, passphrase: passphrase ?? '' }),
    `The key in ${keyFile} ${fault}`,
    hint,
  );
  if (!certificate.checkPrivateKey(privateKey)) {
    throw new SqlxError('CONFIG', `The key in ${keyFile} does not belong to the certificate in ${certFile}`, {
      hint: "If that file holds a chain, the client's own certificate comes first.",
    });
  }
  if (Date.parse(certificate.validTo) < Date.now()) {
    throw new SqlxError('CONFIG', `The certificate in ${certFile} expired on ${certificate.validTo}`);
  }
}
