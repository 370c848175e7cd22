import type { Environment } from '../../core/environment.js';
import { percentDecoded } from '../../core/escapes.js';
import { ifPossible } from '../../core/files/private-files.js';
import { isCredentialHeader, isSecretName } from '../../core/secrets.js';
import type { CurlRequest } from './curl.js';

/** A secret that a script takes from a variable. `place` is where the request had it, in words. */
type SecretVariable = Readonly<Record<'name' | 'value' | 'place', string>>;

/** Text that is a credential under any name: a JWT, a key with a usual prefix, or a bot's id and key. */
const TOKEN =
  /\beyJ[\w-]{8,}\.[\w-]{8,}\.[\w-]*|\b(?:[spr]k[_-]|gh[pousr]_|github_pat_|glpat-|xox[a-z]-|AIza)[\w-]{16,}|\d{6,}:[\w-]{30,}/g;
/** `"name": "value"` in JSON or GraphQL, also inside a JSON string, and `<name>value<` or `name="value"` in XML. */
const MEMBER =
  /([\w-]+)(\\?"?\s*:\s*|=(?="))(?:(\\")(.*?)\\"|(")((?:[^"\\]|\\.)*)"|(\d{4,})\b)|<(?:\w+:)?([\w-]+)(?: [^<>]*)?>([^<]+)(?=<\/)/g;
/** `pageToken` is no secret, and `page_access_token` is. */
const PAGING_NAME = /^(?!.*(?:access|api|auth|secret|pass)).*(?:page|next|cursor|continu|sync|delta|skip)/i;
const SECRET_NAME = /[cx]srf|session|api_?key|passcode|^pw$/i;
/** A value under one of these names is a secret only if it looks random. */
const DOUBTFUL_NAME = /keys?$|^k$|^code$|^s?sid$|sign|hash$|hmac|ticket$/i;
/** The random values of these headers are identifiers, and not credentials. */
const LABEL_HEADER = /id$|trace|baggage|version|idempotency|match|^(?:referer|origin|user-agent|content-|accept|sec-)/i;
/** A secret this long is also looked for in the rest of the request. */
const DISTINCT_LENGTH = 8;

/** Replaces each secret of a request with a `${VARIABLE}`. If `env` already holds the secret, that variable is used. */
export function hideSecrets(
  request: CurlRequest,
  env: Environment,
): { request: CurlRequest; variables: SecretVariable[] } {
  const variables: SecretVariable[] = [];
  const prefix = prefixOf(request.url);
  const hide = (value: string, label: string, place: string): string => {
    if (value === '' || /^\$\{\w+\}$/.test(value)) return value;
    const known = variables.find((variable) => variable.value === value);
    if (known) return `\${${known.name}}`;
    const stem = `${prefix}_${constantCase(label).replace(/^X_/, '')}`.replace(/^([^_]+_)\1/, '$1');
    const holder = Object.keys(env).find((each) => env[each] === value && /^[A-Z]\w*$/.test(each));
    let name = holder && value.length >= DISTINCT_LENGTH ? holder : stem;
    for (let number = 2; variables.some((variable) => variable.name === name); number++) name = `${stem}_${number}`;
    variables.push({ name, value, place });
    return `\${${name}}`;
  };
  const inFields = (text: string, what: string): string =>
    text.replace(/(?<=^|&)([^&=]+)=([^&]*)/g, (field, name: string, value: string) => {
      const decoded = percentDecoded(value.replaceAll('+', ' '));
      // In a key that was pasted without encoding, + is more often a plus sign than a space.
      const meant = value.includes('%') ? decoded : value;
      return isSecret(percentDecoded(name), meant) || holdsSecret(decoded)
        ? `${name}=${hide(meant, percentDecoded(name), `the ${what} ${name}`)}`
        : field;
    });
  const inUrl = (url: string): string =>
    url
      .replace(/(?<=[?#])[^#]*|(?<=^[^?#]*;)[^/?#;]*/g, (query) => inFields(query, 'parameter'))
      .replace(/(?<=^[^?]*\/([\w-]+)\/)(?=[\w-]*\d)[\w-]{16,}/g, (segment, before: string) =>
        isSecretName(before) ? hide(segment, before, "a part of the URL's path") : segment,
      );
  const inDocument = (text: string): string =>
    text.replace(MEMBER, (member, key, joint, escapedQuote, inner, quote, outer, digits, tag, content) => {
      const name = key ?? tag;
      const value: string = inner ?? outer ?? digits ?? content;
      if (!isSecret(name, value) || (/^key$/i.test(name) && value.length < 16)) return member;
      const variable = hide(outer === undefined ? value : jsonText(outer), name, `the body's ${name}`);
      const mark = escapedQuote ?? quote ?? '';
      return tag ? member.slice(0, -content.length) + variable : key + joint + mark + variable + mark;
    });
  const inHeader = (name: string, value: string): string => {
    const [, scheme = '', credential = value] =
      /^((?:Bearer|Basic|Token|Bot|Api-?Key|Key|OAuth|SSWS) +)(\S+)$/i.exec(value) ?? [];
    const isUrl = /^https?:/.test(value);
    const isOpaque = !isUrl && !LABEL_HEADER.test(name) && (looksRandom(value) || holdsSecret(value));
    if (!isCredentialHeader(name) && !isSecret(name, value) && !isOpaque && !/^(?:Bearer|Basic)/i.test(scheme))
      return isUrl ? inUrl(value) : value;
    if (/\$\{\w+\}/.test(value)) return value;
    return scheme + hide(credential, /^authorization$/i.test(name) ? 'token' : name, `the header ${name}`);
  };
  const inUser = (user: string): string => {
    const [, name = user, password] = /^([^:]*):(.*)$/s.exec(user) ?? [];
    // With no password, or a stand-in such as X, the user name is the key.
    const isKey = password !== undefined && /^(?:x|api_token|)$/i.test(password);
    if (isKey) return `${hide(name, 'key', 'the user name')}:${password}`;
    const login = /^(?=.*\d)[\w-]{20,}$/.test(name) ? hide(name, 'user', 'the user name') : name;
    return `${login}:${password === undefined ? `\${${prefix}_PASSWORD}` : hide(password, 'password', 'the password')}`;
  };

  const { url, headers, user, body, form } = request;
  const named = {
    headers: headers.map(([name, value]): [string, string] => [name, inHeader(name, value)]),
    user: user && inUser(user),
    url: inUrl(url),
    body: body && (/^\s*[[{<-]/.test(body) ? inDocument(body) : inFields(body, 'field')),
    form: form.map((part) =>
      part.kind === 'field' && (isSecret(part.name, part.value) || holdsSecret(part.value))
        ? { ...part, value: hide(part.value, part.name, `the field ${part.name}`) }
        : part,
    ),
  };
  const cookies = headers
    .flatMap(([name, value]) => (/^cookie$/i.test(name) ? [...value.matchAll(/([^\s;=]+)=([^;]+)/g)] : []))
    .map(([, name = '', value = '']) => ({ name, value, place: `the cookie ${name}` }))
    .filter(({ name, value }) => isSecret(name, value) || /sid$|sess/i.test(name));
  const anywhere = (text: string): string =>
    [...variables, ...cookies]
      .filter(({ value }) => value.length >= DISTINCT_LENGTH && /\d/.test(value))
      .reduce((rest, { name, value, place }) => rest.replaceAll(value, () => hide(value, name, place)), text)
      .replace(TOKEN, (token) => hide(token, 'token', 'a token in the request'));
  const hidden = {
    ...request,
    ...named,
    url: anywhere(named.url),
    headers: named.headers.map(([name, value]): [string, string] => [name, anywhere(value)]),
    body: named.body && anywhere(named.body),
    form: named.form.map((part) => ({ ...part, value: anywhere(part.value) })),
  };
  return { request: hidden, variables };
}

function isSecret(name: string, value: string): boolean {
  if (PAGING_NAME.test(name) || /idempotency/i.test(name)) return false;
  return isSecretName(name) || SECRET_NAME.test(name) || (DOUBTFUL_NAME.test(name) && looksRandom(value));
}

/** Whether a value is itself JSON or a URL with a secret in it. */
function holdsSecret(text: string): boolean {
  return [...text.matchAll(/(?:"([\w-]{1,64})"\s*:\s*"|[?&]([\w-]{1,64})=)([^"&]{8,})/g)].some(
    ([, member, field, value = '']) => !/^key$/i.test(member ?? '') && isSecret(member ?? field ?? '', value),
  );
}

/** Whether a text has a long run in which letters and digits alternate, as they do in a key or an id but not in words. */
function looksRandom(text: string): boolean {
  return (text.match(/[A-Za-z\d]{20,}/g) ?? []).some((run) => (run.match(/\d+/g)?.length ?? 0) > 2);
}

/** The parts of a request that still hold something that looks like a key, and may as well be an id. */
export function doubtfulPlaces({ url, body }: CurlRequest): string[] {
  const places = Object.entries({ URL: url, body });
  return places.filter(([, text = '']) => looksRandom(text)).map(([place]) => place);
}

/** The prefix of a host's variables: SHOP for api.shop.example. */
function prefixOf(url: string): string {
  const labels = /:\/\/([^/:?]*)/.exec(url)?.[1]?.split('.') ?? [];
  const label = labels
    .slice(0, -1)
    .findLast((each) => /^[a-z][\w-]{2,}$/i.test(each) && !/^(?:com|org|net|gov)$/.test(each));
  return constantCase(label ?? 'api');
}

function constantCase(name: string): string {
  return (name.replace(/([a-z\d])([A-Z])/g, '$1 $2').match(/[a-z\d]+/gi) ?? []).join('_').toUpperCase();
}

function jsonText(escaped: string): string {
  return ifPossible(() => JSON.parse(`"${escaped}"`)) ?? escaped;
}
