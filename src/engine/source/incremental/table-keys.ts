import { familyKey, namedTableKey, requestKey, sourceKey } from '../../../cache/key-shape.js';
import type { Incremental } from '../../../core/clauses/incremental.js';
import type { Environment } from '../../../core/environment.js';
import { isSecretName, Secrets } from '../../../core/secrets.js';
import { profileIdentity } from '../../../fetch/auth/credentials.js';
import type { HttpRequest } from '../../../fetch/request.js';
import type { SourceSpec, Value } from '../../../transpile/plan.js';
import type { Services } from '../../services.js';
import { requestIdentity } from '../request/request-identity.js';

export interface TableKeys {
  /** Where the table is kept. */
  readonly key: string;
  /** Where it would be kept without a `name`. */
  readonly unnamedKey: string;
  /** Equal for the tables that differ only in who asks, or in how they page. */
  readonly family: string;
}

/** `row` is the FOR EACH row, if a login's credential reads it. */
export function tableKeys(
  spec: SourceSpec,
  clause: Incremental,
  request: { readonly outline: HttpRequest; readonly key: string; readonly row?: string },
  env: Environment,
): TableKeys {
  const { method, url, headers, body } = requestIdentity(request.outline);
  const secrets = credentialsOf(spec, request.outline, env);
  // Headers say who asks, except those by which the requests of a FOR EACH differ.
  const isFixed = (name: string, text: string): boolean =>
    spec.headers.some((each) => each.name === name && each.value.kind === 'text' && each.value.text === text);
  const byRow = spec.forEach ? headers.filter(([name, text]) => !isFixed(name, text)) : [];
  const anonymous = {
    method,
    url: secrets.redact(url),
    headers: byRow.map(([name, text]) => [name, secrets.redact(text)] as const),
    body:
      typeof body === 'string' ? secrets.redact(body) : body?.map((part) => part.map((text) => secrets.redact(text))),
  };
  const family = familyKey(spec.forEach ? 'records' : 'table', spec.read, clause, anonymous, request.row);
  const key = clause.name === undefined ? request.key : namedTableKey(clause.name, family);
  return { key, unnamedKey: request.key, family };
}

/**
 * Behind an AWS profile, a request's key lasts only as long as one login. This is the same for all its logins, whoever
 * they are of, and is the key that release 0.1 used. Undefined for any other request.
 */
export function profileKey(spec: SourceSpec, request: HttpRequest, services: Services): string | undefined {
  const credential = profileIdentity(request, services.settings, services.env, services.reporter.secrets);
  if (!credential) return undefined;
  const source = sourceKey({ ...spec, content: spec.forEach ? 'records' : 'table', logins: [] });
  return requestKey(source, requestIdentity(request), { credential });
}

/** Under FOR EACH, only what the script spells out counts, since a row's `project_key` tells tables apart. */
function credentialsOf(spec: SourceSpec, { url, body }: HttpRequest, env: Environment): Secrets {
  const secrets = new Secrets();
  const spelt = (value?: Value): string[] =>
    value?.kind === 'expression' ? value.edits.map(({ text }) => text.slice(1, -1)) : value ? [value.text] : [];
  if (!spec.forEach) secrets.addRequest({ url, body: body?.kind === 'text' ? body.text : undefined });
  for (const text of [...spelt(spec.url), ...spelt(spec.body)]) secrets.addRequest({ url: text, body: text });
  const named = [...spec.params, ...spec.form];
  secrets.addRequest({
    fields: named.flatMap(({ name, value }) => spelt(value).map((text) => ({ name, value: text }))),
  });
  const values = [spec.url, spec.body, ...[...spec.headers, ...named].map(({ value }) => value)];
  for (const [, name = ''] of values.flatMap((value) => [...(value?.written ?? '').matchAll(/\$\{(\w+)/g)]))
    if (isSecretName(name)) secrets.add(env[name] ?? '');
  return secrets;
}
