import type { Environment } from '../../core/environment.js';
import type { CurlRequest } from './curl.js';

interface ScriptParts {
  /** The source's name, quoted if SQL needs that. */
  readonly name: string;
  readonly request: CurlRequest;
  /** The clauses that say how to read the response. */
  readonly clauses: readonly string[];
  readonly comments?: readonly string[];
  /** The variables that are set. */
  readonly env: Environment;
}

/** A script that makes a request, and selects its rows. */
export function writeScript({ name, request, clauses, comments = [], env }: ScriptParts): string {
  const { url, method, user, body, form, timeoutSeconds } = request;
  const text = (value: string): string => literal(value, env);
  const headers = request.headers.map(
    ([key, value]) => `${/^[a-z][\w-]*$/i.test(key) ? key : text(key)} = ${text(value)}`,
  );
  if (user !== undefined && !request.headers.some(([key]) => /^authorization$/i.test(key)))
    headers.push(`Authorization = 'Basic ' || to_base64(encode(${text(user)}))`);
  const usualMethod = body === undefined && form.length === 0 ? 'GET' : 'POST';
  const lines = [
    `URL ${text(url)}`,
    ...(method && method !== usualMethod ? [`METHOD ${method}`] : []),
    ...(headers.length > 1
      ? [`HEADERS (\n    ${headers.join(',\n    ')}\n  )`]
      : headers.map((one) => `HEADERS (${one})`)),
    ...(body === undefined ? [] : [`BODY ${text(body)}`]),
    ...form.map((part) => `FORM_${part.kind.toUpperCase()} ${text(part.name)} ${text(part.value)}`),
    ...(timeoutSeconds ? [`TIMEOUT ${timeoutSeconds}`] : []),
    ...clauses,
  ];
  const head = comments.map((comment) => `-- ${comment.replace(/[\0-\x1f]/g, ' ')}\n`).join('');
  const script = `${head}WITH WEB ${name} AS (\n${lines.map((line) => `  ${line}\n`).join('')})\nSELECT * FROM ${name};\n`;
  return script.replace(/@(?=@\{|\{[A-Z]+:)/g, '@@');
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
