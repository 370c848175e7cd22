import { SqlxError } from '../../core/error.js';
import { formatJsonPath } from '../../core/json-path.js';
import type { PageTarget, ProbedValue } from '../../core/pagination.js';
import { jsonAt, withJsonAt } from '../json-edit.js';
import { withParameter } from '../query.js';
import type { HttpRequest } from '../request.js';

/** The place in the first request that each page changes. */
export class Target {
  /** As the clause spells it. */
  readonly name: string;
  /** The whole number that the first request has there. */
  readonly number?: number;
  readonly #request: HttpRequest;
  readonly #target: PageTarget;
  readonly #body: string;
  readonly #quotesNumbers: boolean;

  constructor(request: HttpRequest, target: PageTarget) {
    this.#request = request;
    this.#target = target;
    this.#body = request.body?.kind === 'text' ? request.body.text : '';
    this.name = target.kind === 'param' ? `param = '${target.name}'` : `body = '${formatJsonPath(target.path)}'`;
    if (target.kind === 'body' && !isJson(this.#body)) {
      throw new SqlxError('SQL', `PAGINATE has ${this.name}, but the BODY is not valid JSON`, {
        hint: "Mend the BODY, or page through the URL with param = 'name'.",
      });
    }
    const held =
      target.kind === 'param'
        ? new URL(request.url).searchParams.get(target.name)
        : jsonAt(this.#body, target.path)?.text;
    const [, , digits] = /^("?)(\d{1,15})\1$/.exec(held ?? '') ?? [];
    this.number = digits === undefined ? undefined : Number(digits);
    this.#quotesNumbers = target.kind === 'body' && jsonAt(this.#body, target.path)?.kind === 'string';
    // A path that does not fit the body fails before anything is sent.
    this.withNumber(0);
  }

  withNumber(number: number): HttpRequest {
    return this.with({ kind: this.#quotesNumbers ? 'string' : 'number', text: String(number) });
  }

  with({ kind, text }: ProbedValue): HttpRequest {
    const [request, target] = [this.#request, this.#target];
    if (text === '') {
      throw new SqlxError('FETCH', `The cursor is a JSON ${kind} that is too large, or that holds the records`, {
        hint: 'Point from at the value that the API wants back.',
      });
    }
    if (target.kind === 'param') return { ...request, url: withParameter(request.url, target.name, text).href };
    const body = withJsonAt(this.#body, target.path, kind === 'string' ? JSON.stringify(text) : text);
    if (body !== undefined) return { ...request, body: { kind: 'text', text: body } };
    throw new SqlxError('SQL', `PAGINATE has ${this.name}, but the BODY has no such place`, {
      hint: 'The path may add keys to an object, but cannot lead through another value or past the end of an array.',
    });
  }
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
