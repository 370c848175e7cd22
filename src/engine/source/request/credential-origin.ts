import { isCredentialHeader, isSecretName } from '../../../core/secrets.js';
import { reach } from '../../../transpile/dependencies.js';
import { cookieLoginOf } from '../../../transpile/logins.js';
import type { Statement, Value, WebSource } from '../../../transpile/plan.js';

/** Where the credential that a source's own clauses hold comes from, in words. */
export function credentialOrigin(statement: Statement, source: WebSource): string | undefined {
  const { web } = source;
  const login = cookieLoginOf(statement, source);
  if (login) return `the cookies of ${login.name}`;
  const header = web.headers.find(({ name }) => isCredentialHeader(name));
  if (header) return `the header ${header.name}${feeders(statement, header.value)}`;
  const param = web.params.find(({ name }) => isSecretName(name));
  if (param) return `the parameter ${param.name}${feeders(statement, param.value)}`;
  const inUrl = [...web.url.written.matchAll(/[?&]([\w-]+)=([^&]*)/g)].find(([, name = '']) => isSecretName(name));
  return inUrl && `the URL's parameter ${inUrl[1]}${feeders(statement, { ...web.url, written: inUrl[2] ?? '' })}`;
}

function feeders(statement: Statement, { span, written }: Value): string {
  const variables = [...written.matchAll(/(?<!\$)\$\{(\w+)/g)].map(([, name]) => `the variable ${name}`);
  const logins = reach(statement, span).sources.map(({ name }) => `the response to ${name}`);
  return variables.length + logins.length > 0 ? `, from ${[...variables, ...logins].join(' and ')}` : ' in the script';
}
