import { type Location, messageOf, SqlxError } from '../../core/error.js';
import type { Notice, Notify } from '../../core/notice.js';
import { isSecretName, Secrets } from '../../core/secrets.js';
import type { EngineEvent, Listener } from '../events.js';

/** A shorter value could stand in a URL by chance. */
const DISTINCT_LENGTH = 6;
const URL_TEXT = /\b(?:https?|file):\/\/\S+/gi;
const JSON_TEXT_FIELD = /("([\w.-]{1,64})"\s*:\s*")((?:[^"\\…]|\\.)+)/g;

/** The one way out for every message and error, which masks their secrets. */
export class Reporter {
  readonly secrets = new Secrets();
  /** By value. */
  readonly #variables = new Map<string, string>();

  constructor(
    private readonly listener: Listener = () => {},
    private readonly skipsDetails = false,
  ) {}

  /** Has URLs show `${name}` in place of this value. */
  hideVariable(name: string, value: string): void {
    if (value.length < DISTINCT_LENGTH) return;
    for (const form of [value, encodeURIComponent(Buffer.from(value).toString())]) this.#variables.set(form, name);
  }

  redact(text: string): string {
    const unexpanded =
      this.#variables.size === 0
        ? text
        : text.replace(URL_TEXT, (url) => {
            let shown = url;
            for (const [value, name] of this.#variables) shown = shown.split(value).join(`\${${name}}`);
            return shown;
          });
    // A sample of a response may show a token before any request has used it.
    return this.secrets
      .redact(unexpanded)
      .replace(JSON_TEXT_FIELD, (field, lead: string, name: string, value: string) =>
        isSecretName(name) && name !== 'key' && !/^[$@]\{/.test(value) ? `${lead}***` : field,
      );
  }

  /** For notices that are to be stored. */
  redactNotices(notices: readonly Notice[]): Notice[] {
    return notices.map((notice) => ({ ...notice, message: this.redact(notice.message) }));
  }

  emit(event: EngineEvent): void {
    if (event.kind === 'progress') this.listener(event);
    else if (event.level !== 'detail' || !this.skipsDetails)
      this.listener({ ...event, message: this.redact(event.message) });
  }

  notifier(source?: string): Notify {
    return ({ level, message }) => this.emit({ kind: 'notice', level, message, source });
  }

  /** Any failure as an error that is safe to show. It drops the cause, which may hold a secret. */
  error(failure: unknown): SqlxError {
    const error = failure instanceof SqlxError ? failure : new SqlxError('INTERNAL', messageOf(failure));
    const { code, message, hint, source, span, location, status } = error;
    const safe = new SqlxError(code, this.redact(message), {
      hint: hint && this.redact(hint),
      location: location && this.#location(location),
      source,
      span,
      status,
    });
    if (failure instanceof Error && failure.stack) safe.stack = this.redact(failure.stack);
    return safe;
  }

  #location(location: Location): Location {
    const text = this.redact(location.text);
    if (text === location.text) return location;
    const characters = [...location.text];
    const lengthTo = (end: number): number =>
      [...this.redact(`${characters.slice(0, end).join('')}…`).replace(/…$/, '')].length;
    const start = lengthTo(location.column - 1);
    const length = Math.max(1, lengthTo(location.column - 1 + location.length) - start);
    return { ...location, text, textColumn: start + 1, length };
  }
}
