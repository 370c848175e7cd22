import type { Environment } from '../../core/environment.js';
import type { CurlRequest } from './curl.js';

/** A script that selects the rows of one source. `name` is quoted if SQL needs that. */
export function writeScript(name: string, clauses: readonly string[], comments: readonly string[] = []): string {
  const script = `${commentLines(comments)}WITH WEB ${name} AS ${clauseBlock(clauses)}\nSELECT * FROM ${name};\n`;
  return script.replace(/@(?=@\{|\{[A-Z]+:)/g, '@@');
}

/** The declaration of a web table, for a file of sources. No template is expanded there. */
export function writeTable(name: string, clauses: readonly string[], comments: readonly string[]): string {
  return `${commentLines(comments)}CREATE WEB TABLE ${name} AS ${clauseBlock(clauses)};\n`;
}

function commentLines(comments: readonly string[]): string {
  return comments.map((comment) => `-- ${comment.replace(/[\0-\x1f]/g, ' ')}\n`).join('');
}

function clauseBlock(clauses: readonly string[]): string {
  return `(\n${clauses.map((clause) => `  ${clause}\n`).join('')})`;
}

/** The clauses that make a request. `env` has the variables that are set. */
export function requestClauses(request: CurlRequest, env: Environment): string[] {
  const { url, method, user, body, form, timeoutSeconds } = request;
  const text = (value: string): string => literal(value, env);
  const headers = request.headers.map(
    ([key, value]) => `${/^[a-z][\w-]*$/i.test(key) ? key : text(key)} = ${text(value)}`,
  );
  if (user !== undefined && !request.headers.some(([key]) => /^authorization$/i.test(key)))
    headers.push(`Authorization = 'Basic ' || to_base64(encode(${text(user)}))`);
  const usualMethod = body === undefined && form.length === 0 ? 'GET' : 'POST';
  return [
    `URL ${text(url)}`,
    ...(method && method !== usualMethod ? [`METHOD ${method}`] : []),
    ...(headers.length > 1
      ? [`HEADERS (\n    ${headers.join(',\n    ')}\n  )`]
      : headers.map((one) => `HEADERS (${one})`)),
    ...(body === undefined ? [] : [`BODY ${text(body)}`]),
    ...form.map((part) => `FORM_${part.kind.toUpperCase()} ${text(part.name)} ${text(part.value)}`),
    ...(timeoutSeconds ? [`TIMEOUT ${timeoutSeconds}`] : []),
  ];
}

/** A string of a Web CTE. `${NAME}` stays a variable if it is set or is in capitals, and any other `${` is text. */
function literal(value: string, env: Environment): string {
  const escaped = value
    .replace(/\$\{(?:([A-Za-z_]\w*)\})?/g, (spelt, name?: string) =>
      name !== undefined && (Object.hasOwn(env, name) || !/[a-z]/.test(name)) ? spelt : `$${spelt}`,
    )
    .replaceAll("'", "''");
  if (!/[\0-\x08\x0b-\x1f\x7f]/.test(escaped)) return `'${escaped}'`;
  const spell = (character: string): string => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
  return `E'${escaped.replace(/[\0-\x1f\x7f\\]/g, (character) => ({ '\\': '\\\\', '\r': '\\r', '\n': '\\n' })[character] ?? spell(character))}'`;
}
