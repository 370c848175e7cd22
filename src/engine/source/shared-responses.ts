import { createReadStream, createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { requestKey } from '../../cache/key-shape.js';
import { remembered } from '../../core/remembered.js';
import type { Consume } from '../../fetch/call.js';
import type { HttpRequest, HttpResponse } from '../../fetch/request.js';
import { isCookieLogin } from '../../transpile/logins.js';
import type { Statement, WebSource } from '../../transpile/plan.js';
import type { Services } from '../services.js';
import { requestIdentity } from './request/request-identity.js';

/** Fetches a response, and hands it to `consume`. */
export type Send = <T>(consume: Consume<T>) => Promise<T>;
type SavedResponse = Omit<HttpResponse, 'body'> & { readonly path: string };

/** Whether another source of the statement could make one of this one's GETs. */
export function mayShare(statement: Statement, source: WebSource): boolean {
  const { url, method, forEach, cookiesFrom, rules } = source.web;
  if (cookiesFrom || rules || isCookieLogin(statement, source)) return false;
  const address = (text: string): string => (URL.canParse(text) ? new URL(text).href : text).replace(/[?#].*/, '');
  return statement.sources.some((other) => {
    if (other === source || method !== 'GET' || other.web.method !== 'GET') return false;
    const theirs = other.web.url;
    if (url.kind === 'text' && theirs.kind === 'text') return address(url.text) === address(theirs.text);
    return (forEach === undefined) === (other.web.forEach === undefined);
  });
}

/** Sends a request once for a whole statement, keeping the response in a file for each source to read in its own way. */
export class SharedResponses {
  readonly #responses = new Map<string, Promise<SavedResponse>>();

  constructor(private readonly services: Services) {}

  async get(request: HttpRequest, send: Send): Promise<HttpResponse> {
    const { workspace, track } = this.services;
    const key = requestKey('', requestIdentity(request));
    const save = async ({ body, ...head }: HttpResponse): Promise<SavedResponse> => {
      const path = workspace.newPath('response');
      await pipeline(body, createWriteStream(path));
      return { ...head, path };
    };
    const { path, ...head } = await remembered(this.#responses, key, () => track(send(save)));
    return { ...head, body: savedBody(path) };
  }
}

/** The file is opened only if the body is read. */
export function savedBody(path: string): HttpResponse['body'] {
  return { [Symbol.asyncIterator]: () => createReadStream(path)[Symbol.asyncIterator]() };
}
