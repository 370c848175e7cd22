import { SqlxError } from '../../core/error.js';
import { percentDecoded } from '../../core/escapes.js';
import { readTextFile } from '../../core/files/text-file.js';
import { percentEncode } from '../../transpile/clauses/placement.js';
import { METHODS } from '../../transpile/clauses/web-clauses.js';
import { words } from '../../transpile/syntax/token-list.js';

/** The request that a curl command makes. */
export interface CurlRequest {
  url: string;
  method?: string;
  headers: [name: string, value: string][];
  /** `name:password`, for basic authentication. */
  user?: string;
  body?: string;
  readonly form: { readonly kind: 'field' | 'file'; readonly name: string; readonly value: string }[];
  timeoutSeconds?: number;
  /** The flags, and the headers, that the request does not follow. */
  readonly ignored: string[];
}

/** A request while its flags are being read. */
class CurlDraft {
  readonly request: CurlRequest = { url: '', headers: [], form: [], ignored: [] };
  readonly urls: string[] = [];
  readonly data: string[] = [];
  readonly query: string[] = [];
  /** The headers that flags imply. A header of the same name given with -H replaces one. */
  readonly defaults = new Map<string, string>();
  /** The long names of the flags that were given. */
  readonly flags = new Set<string>();
}

export const USAGE_HINT = "It is written sqlx probe URL, or sqlx probe curl -H 'Name: value' URL.";

/** Applies a flag's value to the request, and returns false if it cannot honour all of it. */
type Handler = (draft: CurlDraft, value: string) => unknown;

function header(name: string, prefix = ''): Handler {
  return ({ defaults }, value) => defaults.set(name, value && prefix + value);
}
const data: Handler = (draft, value) =>
  draft.data.push(value.startsWith('@') ? textOf(value).replace(/[\r\n]/g, '') : value);

/** The flags that take a value and are honoured, by their long names. */
const HANDLERS: Readonly<Record<string, Handler>> = {
  url: ({ urls }, value) => urls.push(value),
  request: ({ request }, value) => Object.assign(request, { method: value.toUpperCase() }),
  header: ({ request }, value) =>
    request.headers.push(...(value.startsWith('@') ? textOf(value).split(/\r?\n/) : [value]).flatMap(parseHeader)),
  user: ({ request }, user) => Object.assign(request, { user }),
  'user-agent': header('User-Agent'),
  referer: (draft, value) => header('Referer')(draft, value.replace(/;auto$/, '')),
  range: header('Range', 'bytes='),
  'oauth2-bearer': header('Authorization', 'Bearer '),
  // A value without = is the name of a file of cookies.
  cookie: ({ defaults }, value) =>
    value.includes('=') && defaults.set('Cookie', [defaults.get('Cookie'), value].filter(Boolean).join('; ')),
  'max-time': ({ request }, value) => Number(value) > 0 && Object.assign(request, { timeoutSeconds: Number(value) }),
  data,
  'data-ascii': data,
  'data-binary': (draft, value) => draft.data.push(textOf(value)),
  'data-raw': (draft, value) => draft.data.push(value),
  'data-urlencode': (draft, value) => draft.data.push(encodedField(value)),
  'url-query': ({ query }, value) => query.push(value.startsWith('+') ? value.slice(1) : encodedField(value)),
  json: (draft, value) => {
    draft.defaults.set('Content-Type', 'application/json').set('Accept', 'application/json');
    draft.data.push((draft.data.pop() ?? '') + textOf(value));
  },
  'form-string': ({ request }, text) => request.form.push({ kind: 'field', ...splitField(text) }),
  form: ({ request: { form } }, text) => {
    const { name, value } = splitField(text);
    const [, lead, content = '', extra] =
      /^([@<]?)"?(.*?)"?(;\s*(?:type|filename|headers|encoder)=.*)?$/s.exec(value) ?? [];
    form.push({ kind: lead === '@' ? 'file' : 'field', name, value: lead === '<' ? textOf(`@${content}`) : content });
    return extra === undefined;
  },
};

const SHORT: Readonly<Record<string, string>> = Object.fromEntries(
  `X:request H:header u:user A:user-agent e:referer r:range b:cookie m:max-time d:data F:form G:get I:head T:upload-file
  K:config s:silent S:show-error L:location f:fail g:globoff i:include v:verbose N:no-buffer #:progress-bar o:output x:proxy
  U:proxy-user E:cert c:cookie-jar D:dump-header w:write-out C:continue-at z:time-cond y:speed-time Y:speed-limit`
    .split(/\s+/)
    .map((pair) => pair.split(':')),
);
/** These flags need no handler. They bear on the URL, ask for what sqlx does anyway, or only change curl's own messages. */
const HARMLESS =
  words(`get globoff silent show-error location fail fail-with-body include verbose no-buffer progress-bar
  no-progress-meter compressed http1.1 basic`);
/** These flags are refused, since ignoring one would send a different request, or send it to a different server. */
const ESSENTIAL = words(
  'unix-socket abstract-unix-socket resolve connect-to request-target config head upload-file next',
);
const TAKES_VALUE =
  /^(?:output(?:-dir)?|(?:pre|no)?proxy(?:-(?:user|header|cacert|cert|key))?|socks[45]\w*(?:-hostname)?|(?:ca)?cert(?:-type)?|capath|key(?:-type)?|pass|ciphers|cookie-jar|dump-header|write-out|continue-at|time-cond|speed-\w+|limit-rate|connect-timeout|retry(?:-delay|-max-time)?|max-(?:redirs|filesize)|aws-sigv4|interface|netrc-file|trace(?:-ascii)?|stderr|doh-url|tls-max|pinnedpubkey|proto(?:-\w+)?|variable)$/;
/** How to get the effect of a flag that a script cannot hold. */
const ADVICE: readonly (readonly [RegExp, string])[] = [
  [/proxy/, 'set HTTPS_PROXY'],
  [/^(?:cacert|capath|insecure|k)$/, 'name the authority in NODE_EXTRA_CA_CERTS'],
  [/^(?:cert|key)$/, 'set client_cert and client_key for the host in web_auth.toml'],
  [/^aws-sigv4$/, 'set auth_type = "aws_sigv4" for the host in web_auth.toml'],
  [/^(?:netrc|n)$/, 'set auth_type = "basic" for the host in web_auth.toml'],
];
/** With these flags curl never sends the password, so the script must not send it by Basic authentication. */
const WITHHOLDS_PASSWORD = ['aws-sigv4', 'digest', 'ntlm', 'negotiate'];
const URL_RANGE = /(?<![\\$])(?:\[(?:\d+-\d+|[a-z]-[a-z])(?::\d+)?\]|\{[^{}"]*,[^{}"]*\})/i;
/** sqlx sets these headers itself, since they depend on its decoders and its connection. */
const TRANSPORT_HEADERS = /^(?:accept-encoding|content-length|connection|te|authority)$/i;

/** Reads the words after `curl`. No message repeats a value, since any may be a secret. */
export function parseCurl(argv: readonly string[]): CurlRequest {
  const draft = new CurlDraft();
  const rest = [...argv];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    const [, long, assigned, letter, attached = ''] = /^--([^=]+)(?:=(.*))?$|^-([^-])(.*)$/s.exec(word) ?? [];
    const name = long ?? (letter && (SHORT[letter] ?? letter));
    if (name === undefined) {
      if (word !== '--') draft.urls.push(word);
      continue;
    }
    const flag = long ? `--${long}` : `-${letter}`;
    if (ESSENTIAL.has(name))
      throw usage(`sqlx cannot honour curl's ${flag}, and the request would be a different one without it`);
    const handler = Object.hasOwn(HANDLERS, name) ? HANDLERS[name] : undefined;
    const takesValue = handler !== undefined || TAKES_VALUE.test(name);
    const value = takesValue ? (assigned ?? (attached || rest.shift())) : '';
    if (value === undefined) throw usage(`curl's ${flag} needs a value`);
    if (!takesValue && attached) rest.unshift(`-${attached}`);
    draft.flags.add(name);
    if (handler ? handler(draft, value) === false : !HARMLESS.has(name)) {
      const advice = ADVICE.find(([pattern]) => pattern.test(name))?.[1];
      draft.request.ignored.push(handler ? `all that ${flag} says` : advice ? `${flag} (${advice})` : flag);
    }
  }
  return finish(draft);
}

function finish({ request, urls, data, query, defaults, flags }: CurlDraft): CurlRequest {
  // A word that is not a URL is taken for the value of an unknown flag.
  const [address, other] = urls.length > 1 ? urls.filter((word) => /^(?:https?:\/\/|\$\{)/i.test(word)) : urls;
  if (address === undefined || other !== undefined)
    throw usage(`The command has ${other ? 'more than one' : 'no'} URL`);
  if (urls.length > 1 && request.ignored.length === 0)
    throw usage('The command has a word that is neither a flag nor its URL');
  if (request.method && !(METHODS as readonly string[]).includes(request.method))
    throw usage(`sqlx cannot honour curl's -X, as it sends only ${METHODS.join(', ')}`);

  const [, scheme = address.startsWith('${') ? '' : 'http://', user, location = ''] =
    /^(\w+:\/\/)?(?:([^/?#]*)@)?([^#]*)/.exec(flags.has('globoff') ? address : unglobbed(address)) ?? [];
  const added = [...query, ...(flags.has('get') ? data : [])].join('&');
  const body = data.length > 0 && !flags.has('get') ? data.join('&') : undefined;
  // curl labels every body as a form. sqlx recognises forms and JSON itself, so only other bodies need the header.
  if (body && !/^\s*[[{]|^[\w.%[\]-]+=.*$/.test(body) && !defaults.has('Content-Type'))
    defaults.set('Content-Type', 'application/x-www-form-urlencoded');
  const headers = [...request.headers];
  for (const entry of defaults)
    if (!headers.some(([name]) => name.toLowerCase() === entry[0].toLowerCase())) headers.push(entry);
  // A browser's conditional headers would make the server answer 304, with no rows.
  const isCondition = (name: string): boolean => /^if-(?:none-match|modified-since)$/i.test(name);
  const login = request.user ?? (user && percentDecoded(user.includes(':') ? user : `${user}:`));
  return {
    ...request,
    url: scheme + location + (added && (location.includes('?') ? '&' : '?') + added),
    user: WITHHOLDS_PASSWORD.some((flag) => flags.has(flag)) ? undefined : login,
    body,
    headers: headers.filter(([name, value]) => value !== '' && !TRANSPORT_HEADERS.test(name) && !isCondition(name)),
    ignored: [...request.ignored, ...headers.flatMap(([name]) => (isCondition(name) ? `the header ${name}` : []))],
  };
}

/** Without -g, curl makes several requests of a range or a set, and takes a backslash as the escape of a bracket. */
function unglobbed(url: string): string {
  if (URL_RANGE.test(url)) {
    throw new SqlxError('USAGE', "sqlx does not support curl's URL ranges, such as [1-5] or {a,b}", {
      hint: 'Give one URL, and sqlx finds its other pages. If the brackets belong to the URL, add -g.',
    });
  }
  return url.replace(/\\([[\]{}])/g, '$1');
}

function parseHeader(line: string): [string, string][] {
  const [, name, value = ''] = /^\s*([^\s:;]+)\s*(?::(.*)|;)$/s.exec(line) ?? [];
  if (name === undefined && !/^\s*(?:$|:)/.test(line)) throw usage("A header after curl's -H has no colon");
  return name === undefined ? [] : [[name, value.trim()]];
}

function splitField(text: string): { name: string; value: string } {
  const equals = text.indexOf('=');
  if (equals < 1) throw usage("A field after curl's -F is not written name=value");
  return { name: text.slice(0, equals), value: text.slice(equals + 1) };
}

/** Encodes a value of --data-urlencode: `content`, `=content`, `name=content`, `@file` or `name@file`. */
function encodedField(text: string): string {
  const at = text.includes('=') ? text.indexOf('=') : text.indexOf('@');
  const content = text[at] === '@' ? textOf(text.slice(at)) : text.slice(at + 1);
  const encoded = content.replace(/(\$\{\w+\})|[^$]+|\$/g, (piece, variable) => variable ?? percentEncode(piece));
  return (at > 0 ? `${text.slice(0, at)}=` : '') + encoded;
}

/** A flag's value, or the text of the file that it names after `@`. */
function textOf(value: string): string {
  if (value === '@-') throw usage('sqlx cannot honour @-, with which curl reads stdin');
  return value.startsWith('@') ? readTextFile(value.slice(1), 'USAGE') : value;
}

function usage(message: string): SqlxError {
  return new SqlxError('USAGE', message, { hint: USAGE_HINT });
}
