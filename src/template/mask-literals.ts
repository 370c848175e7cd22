import { isSecretName, Secrets } from '../core/secrets.js';
import { literalSecrets } from '../transpile/literal-secrets.js';
import { lex } from '../transpile/syntax/lexer.js';
import { TokenList } from '../transpile/syntax/token-list.js';

/** Masks the secrets that are spelt out in a script's Web CTEs, and its comments, where CONFIG may hold some. */
export function maskLiterals(text: string): string {
  const { tokens, comments } = lex(text);
  const list = new TokenList(tokens);
  const bodies = tokens.flatMap((_, index) =>
    list.key(index) === '(' && list.key(index + 1) === 'URL' ? list.span(list.inside(index)) : [],
  );
  const remarks = comments.map(({ startOffset: start, image }) => ({ start, end: start + image.length }));
  let [masked, done] = ['', 0];
  for (const { start, end } of [...bodies, ...remarks].sort((a, b) => a.start - b.start)) {
    if (start < done) continue;
    const part = text.slice(start, end);
    const secrets = new Secrets();
    const [, key = '', value = ''] = /^--\s*([^=]+)=(?![^@]*@\{)(.*)/.exec(part) ?? [];
    for (const secret of literalSecrets(part)) secrets.add(secret);
    if (isSecretName(key) && !/\s/.test(key.trim())) secrets.add(value);
    masked += text.slice(done, start) + secrets.redact(part);
    done = end;
  }
  return masked + text.slice(done);
}
