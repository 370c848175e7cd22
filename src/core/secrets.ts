import { decodingsOf, type Offsets, percentDecoded } from './escapes.js';
import { namedValues } from './named-values.js';

const SECRET_WORD =
  /^(?:(?:x?api|access|secret|private|app|auth|client|license|subscription|session|master|account|user)?key|\w*(?:token|secret|password|passwd|passphrase|signature|credentials?)|pwd|pass|pat|sig|jwt|auth|authorization|authentication|bearer|appid|sessionid)\d*$/;
/** `token_type` describes a secret and holds none. */
const DESCRIBING_WORD = /^(?:type|method|mode|count)$/;
const LABELLED_VALUE =
  /\b([\w-]{1,64})["']?(?: ?[=:] ?|(?<=bearer|basic) )["']?(?=([^\s"'&,;)}\]…]+))|:\/\/[^\s/:@]*:(?=([^\s/@]+)@)/gi;
/** How many characters index a value, and the least of a cut one that is recognised. */
const STEM = 4;
/** A shorter value is masked only as a whole word. */
const DISTINCT_LENGTH = 6;
/** A server may echo only the start or the end of a secret. This much of either is masked. */
const FRAGMENT_LENGTH = 12;

/** True for `apiKey`, `X-Api-Key` and `access_token`; false for `monkey` and `keyword`. */
export function isSecretName(name: string): boolean {
  const words = name
    .replace(/([a-z\d])([A-Z])|([A-Z])([A-Z][a-z])/g, '$1$3 $2$4')
    .toLowerCase()
    .match(/[a-z\d]+/g);
  if (!words || DESCRIBING_WORD.test(words.at(-1) ?? '')) return false;
  return words.some((word) => SECRET_WORD.test(word)) || SECRET_WORD.test(name.toLowerCase());
}

export function isCredentialHeader(name: string): boolean {
  return /cookie|session/i.test(name) || (isSecretName(name) && !/idempotency/i.test(name));
}

interface RequestParts {
  readonly url?: string;
  readonly headers?: Iterable<readonly [name: string, value: string]>;
  readonly body?: string;
  /** Of a multipart form. */
  readonly fields?: Iterable<{ readonly name: string; readonly value: string }>;
}

/** The secrets of a run, and the means to keep them out of its messages. */
export class Secrets {
  readonly #values = new Set<string>();
  /** Indexing waits for the first message, which many values never see. */
  #unindexed: string[] = [];
  readonly #byStem = new Map<string, string[]>();
  readonly #byEnding = new Map<string, string[]>();
  /** Values such as `1` or `true`, which are masked only after a secret's name. */
  readonly #commonplace = new Set<string>();
  /** Folded values that only a server gave, such as a `page_token`. */
  readonly #passedOn = new Set<string>();

  add(value: string): void {
    const trimmed = value.trim();
    if (trimmed === '' || this.#values.has(trimmed)) return;
    this.#values.add(trimmed);
    if (trimmed.length < STEM || /^(?:true|false|null|none)$/i.test(trimmed)) this.#commonplace.add(trimmed);
    else this.#unindexed.push(trimmed);
  }

  /** Adds every secret that a request shows by its place or its name. */
  addRequest({ url, headers = [], body, fields = [] }: RequestParts): void {
    if (url !== undefined) this.#addUrl(url);
    for (const [name, value] of headers) if (isCredentialHeader(name)) this.#addCredential(value.trim());
    for (const { name, value } of fields) if (isSecretName(name)) this.add(value);
    if (body === undefined) return;
    for (const value of namedValues(body, isSecretName)) this.add(value);
    if (!/^\s*[{[<]/.test(body)) this.#addFormFields(body);
  }

  /** For a request as it leaves. The user's own secrets are known by then, so any new one is a cursor. */
  addOutgoing(parts: RequestParts): void {
    const known = this.#unindexed.length;
    this.addRequest(parts);
    for (const value of this.#unindexed.slice(known)) this.#passedOn.add(fold(value));
  }

  /** Whether a text holds the whole of a secret that is not a cursor. */
  holdsCredential(text: string): boolean {
    if (this.#values.size === 0) return false;
    this.#index();
    return decodingsOf(text).some((decoding) => {
      const folded = fold(decoding.text);
      return [...this.#whole(folded)].some(([start, end]) => !this.#passedOn.has(folded.slice(start, end)));
    });
  }

  /** Masks each secret with `***`, whether it is raw, escaped, in base64 or hex, or cut short. */
  redact(text: string): string {
    if (this.#values.size === 0) return text;
    this.#index();
    const ranges = decodingsOf(text).flatMap((decoding) => {
      const folded = fold(decoding.text);
      const found = [
        ...this.#whole(folded),
        ...this.#fragments(folded),
        ...this.#cut(folded),
        ...this.#labelled(decoding.text),
      ];
      return found.map(decoding.locate);
    });
    let masked = '';
    let position = 0;
    for (const [start, end] of ranges.sort((a, b) => a[0] - b[0])) {
      if (start > position || masked === '') masked += `${text.slice(position, start)}***`;
      position = Math.max(position, end);
    }
    return masked + text.slice(position);
  }

  #addUrl(url: string): void {
    if (!/[@?]/.test(url)) return;
    const [, user, password] = /^[^/]*\/\/([^/?#:]*)(?::([^/?#]*))?@/.exec(url) ?? [];
    if (password) this.add(percentDecoded(password));
    // With no password, the user name is the key.
    else if (user) this.add(percentDecoded(user));
    this.#addFormFields(/\?([^#]*)/.exec(url)?.[1] ?? '');
  }

  #addCredential(value: string): void {
    this.add(value);
    const [, scheme, rest = value] = /^([A-Za-z][\w-]*) +(.+)$/.exec(value) ?? [];
    this.add(rest);
    if (scheme?.toLowerCase() === 'basic') {
      const [user = '', ...password] = Buffer.from(rest, 'base64').toString().split(':');
      this.add(password.join(':') || user);
      return;
    }
    // Cookies, and schemes such as OAuth 1, hold several named values.
    for (const [, name = '', part = ''] of rest.matchAll(/(?:^|[;, ])([\w.-]+)="?([^;,"]+)/g)) {
      if (part.length >= 8 || isCredentialHeader(name)) this.add(part);
    }
  }

  #addFormFields(text: string): void {
    for (const field of text.split('&')) {
      const equals = field.indexOf('=');
      if (equals < 0 || !isSecretName(percentDecoded(field.slice(0, equals)))) continue;
      this.add(field.slice(equals + 1));
      this.add(percentDecoded(field.slice(equals + 1)));
    }
  }

  #index(): void {
    for (const value of this.#unindexed) {
      for (const form of new Set([value, ...encodedForms(value)].map(fold))) {
        addToIndex(this.#byStem, form.slice(0, STEM), form);
        if (form.length > FRAGMENT_LENGTH) addToIndex(this.#byEnding, form.slice(-FRAGMENT_LENGTH), form);
      }
    }
    this.#unindexed = [];
  }

  *#whole(text: string): Generator<Offsets> {
    for (let start = 0; start + STEM <= text.length; start++) {
      for (const form of this.#byStem.get(text.slice(start, start + STEM)) ?? []) {
        if (!text.startsWith(form, start)) continue;
        const end = start + form.length;
        if (form.length >= DISTINCT_LENGTH || !/[a-z\d]/i.test(text.charAt(start - 1) + text.charAt(end))) {
          yield [start, end];
        }
      }
    }
  }

  *#fragments(text: string): Generator<Offsets> {
    for (let start = 0; start + FRAGMENT_LENGTH <= text.length; start++) {
      const end = start + FRAGMENT_LENGTH;
      for (const form of this.#byStem.get(text.slice(start, start + STEM)) ?? []) {
        let length = STEM;
        while (length < form.length && form[length] === text[start + length]) length++;
        // Many a harmless URL starts as a secret one does.
        if (length >= FRAGMENT_LENGTH && !/^\w+:__/.test(form)) yield [start, start + length];
      }
      for (const form of this.#byEnding.get(text.slice(start, end)) ?? []) {
        let length = FRAGMENT_LENGTH;
        while (length < form.length && form.at(-length - 1) === text[end - length - 1]) length++;
        yield [end - length, end];
      }
    }
  }

  /** What is left of a secret on either side of a `…`. The cut may have split an escape as well. */
  *#cut(text: string): Generator<Offsets> {
    const pieces = text.split('…');
    if (pieces.length === 1) return;
    let offset = 0;
    for (const [index, whole] of pieces.entries()) {
      const cutAtEnd = index < pieces.length - 1;
      const shortened = cutAtEnd
        ? whole.replace(/(?:(?:%[\da-f]{0,2}){1,4}|\\(?:u[\da-f]{0,3})?|&#?\w{0,6})$/i, '')
        : whole;
      for (const piece of new Set([whole, shortened])) {
        const start = cutAtEnd ? this.#startOfHead(piece) : undefined;
        if (start !== undefined) yield [offset + start, offset + whole.length];
        const end = index > 0 ? this.#endOfTail(piece, cutAtEnd) : 0;
        if (end > 0) yield [offset, offset + end];
      }
      offset += whole.length + 1;
    }
  }

  #startOfHead(piece: string): number | undefined {
    for (let start = 0; start + STEM <= piece.length; start++) {
      const forms = this.#byStem.get(piece.slice(start, start + STEM));
      if (forms?.some((form) => form.startsWith(piece.slice(start)))) return start;
    }
    return undefined;
  }

  #endOfTail(piece: string, cutAtEnd: boolean): number {
    const splitEscape = /^(?:[#\w]{0,5};|u?[\da-f]{1,4})/i.exec(piece)?.[0].length ?? 0;
    let end = 0;
    for (let skip = 0; skip <= splitEscape && skip + STEM <= piece.length; skip++) {
      const rest = piece.slice(skip);
      const stem = rest.slice(0, STEM);
      for (const forms of this.#byStem.values()) {
        for (const form of forms) {
          for (let at = form.indexOf(stem); at >= 0; at = form.indexOf(stem, at + 1)) {
            if (rest.startsWith(form.slice(at))) end = Math.max(end, skip + form.length - at);
            else if (cutAtEnd && form.startsWith(rest, at)) return piece.length;
          }
        }
      }
    }
    return end;
  }

  *#labelled(text: string): Generator<Offsets> {
    if (this.#commonplace.size === 0) return;
    for (const match of text.matchAll(LABELLED_VALUE)) {
      const [label, name, named, password = ''] = match;
      const value = (named ?? password).replace(/(?<=.)[.:]$/, '');
      if (!this.#commonplace.has(value) || (name && !isCredentialHeader(name) && !/^basic$/i.test(name))) continue;
      yield [match.index + label.length, match.index + label.length + value.length];
    }
  }
}

function addToIndex(index: Map<string, string[]>, key: string, form: string): void {
  const forms = index.get(key);
  if (forms) forms.push(form);
  else index.set(key, [form]);
}

/** Makes a space equal to a form's `+`, and both base64 alphabets one. Keeps every position. */
function fold(text: string): string {
  return text.replace(/[ +\t\r\n]/g, '-').replaceAll('/', '_');
}

/**
 * A value in hex, as a server reads a header's UTF-8, in base64 by itself, and the base64 characters that it alone
 * decides at each alignment within a longer text.
 */
function encodedForms(value: string): string[] {
  const bytes = Buffer.from(value);
  const inside = [0, 1, 2].map((shift) =>
    Buffer.concat([Buffer.alloc(shift), bytes])
      .toString('base64')
      .slice(Math.ceil((shift * 4) / 3), Math.floor(((shift + bytes.length) * 4) / 3)),
  );
  const whole = (['hex', 'latin1', 'base64'] as const).map((encoding) => bytes.toString(encoding));
  return [...whole, ...inside].filter((form) => form.length >= DISTINCT_LENGTH);
}
