import { basename } from 'node:path';
import type { RequestIdentity } from '../../../cache/key-shape.js';
import { fingerprintOf } from '../../../cache/stores/data-file.js';
import { orFileError } from '../../../core/files/text-file.js';
import type { FormPart, HttpRequest } from '../../../fetch/request.js';
import type { SourceSpec } from '../../../transpile/plan.js';

/** A request as its key sees it. */
export function requestIdentity({ method, url, headers, body }: HttpRequest): RequestIdentity {
  return { method, url, headers, body: body?.kind === 'form' ? body.parts.map(partIdentity) : body?.text };
}

function partIdentity(part: FormPart): string[] {
  if (part.kind === 'field') return [part.name, part.value];
  const { digest } = orFileError('READ', `Cannot read the form's file ${part.path}`, () => fingerprintOf(part.path));
  return [part.name, basename(part.path), digest];
}

/** A URL as it was written, with `${NAME}` unexpanded; an expression's as it came out. It still needs masking. */
export function shownUrl(web: SourceSpec, { url }: HttpRequest): string {
  if (web.url.kind === 'expression' || web.params.some(({ value }) => value.kind === 'expression')) return url;
  const query = web.params.map(({ name, value }) => `${name}=${value.written}`).join('&');
  return query === '' ? web.url.written : `${web.url.written}${web.url.written.includes('?') ? '&' : '?'}${query}`;
}
