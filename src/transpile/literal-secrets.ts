import { isCredentialHeader, isSecretName } from '../core/secrets.js';

const ASSIGNED = /([\w-]+)\\?["']?(?:\s*[=:]\s*|\s+(?='))(?:\$\w*\$|\\?["'])?(?:(?:Bearer|Basic|Token)\s+)?/gi;
const URL_PASSWORD = /:\/\/[^/\s:@']*:([^/\s']+)@/g;

/**
 * Secrets that are spelt out in the text of a Web CTE: the value after a name like `token` or `Authorization`, and a
 * URL's password. It goes by the text alone, so that the excerpt of a script that does not parse can be masked too.
 */
export function literalSecrets(text: string): string[] {
  const found = [...text.matchAll(URL_PASSWORD)].map((match) => match[1] ?? '');
  for (const match of text.matchAll(ASSIGNED)) {
    const [lead, name = ''] = match;
    if (!isSecretName(name) && !isCredentialHeader(name)) continue;
    const inQuery = /[?&]/.test(text[match.index - 1] ?? '');
    const quoted = /["'$]/.test(lead.slice(name.length).replace(/^\\?["']/, ''));
    const value = inQuery ? /[^&#'"\s]*/y : quoted ? /(?:''|[^'"\\\n\r$])*/y : /(?<=:-?)[^\s}'",)]*(?=})/y;
    value.lastIndex = match.index + lead.length;
    found.push(value.exec(text)?.[0].replace(/^-/, '') ?? '');
  }
  return found.filter((value) => value.trim() !== '' && !/[$@]\{/.test(value));
}
