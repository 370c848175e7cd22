// The options that say where a value is sent, which PAGINATE, INCREMENTAL and SEND share.
import type { Targeted, ValueOrigin } from '../../core/clauses/pagination.js';
import type { Span } from '../../core/error.js';
import type { JsonPath } from '../../core/json/json-path.js';
import { HEADER_NAME } from '../../core/names.js';
import { wrong } from '../syntax/errors.js';
import type { Range } from '../syntax/token-list.js';
import { matching, type Options, PATH, readPath, scalar, TEXT } from './options.js';
import type { ValueReader } from './values.js';

/** A clause as its errors name it, and whether its request has a body to write into. */
interface Sender {
  readonly label: string;
  readonly span: Span;
  readonly hasBody: boolean;
}

export const HEADER = matching("a header's name", HEADER_NAME);
/** A form's field may have a name such as `filter[skip]`, which is no path. */
export const BODY_PATH = scalar('a path', (text, span) =>
  /^[\w-]+(?:\[[a-z_]\w*\])+$/i.test(text) ? [{ kind: 'key', key: text } as const] : readPath(text, span),
);
export const TIME_FORMAT = scalar("'epoch', 'epoch_ms', or a pattern for strftime such as '%Y-%m-%d'", (text) =>
  /^epoch(?:_ms)?$/i.test(text) ? text.toLowerCase() : text.includes('%') ? text : undefined,
);
export const TARGET_OPTIONS = {
  param: TEXT,
  field: PATH,
  body: BODY_PATH,
  header: HEADER,
  template: matching('text with {} for the value', /\{\}/),
};

/** Its variables are escaped as in the URL clause. It may be relative. */
export function readUrl(range: Range, name: string, values: ValueReader): string {
  const isRelative = !/^(?:\$\{|\w+:\/\/|\/\/)/.test(values.tokens.text(range.from));
  TEXT(range, name, values, {});
  return values.constant(range, name, { destination: 'url', before: isRelative ? 'http://host/' : '', after: '' });
}

/** The options, with one `target` in place of those that name it. */
export function withTarget<Given extends Options<typeof TARGET_OPTIONS>>(
  { param, field, body, header, ...rest }: Given,
  sender: Sender,
): Omit<Given, 'param' | 'field' | 'body' | 'header'> & Targeted {
  const { label, span, hasBody } = sender;
  if (field && !param) throw wrong(`${label} has a field, but no param that holds it`, span);
  const inQuery = param ? [{ kind: 'param', name: param, ...(field && { path: field }) } as const] : [];
  const target = onlyOne(
    [...inQuery, ...places(body, header)],
    "param = 'name', body = 'path' or header = 'name'",
    sender,
  );
  if (body && !hasBody) throw wrong(`${label} writes into the body, but this source has no BODY`, span);
  return { ...rest, target };
}

export function places(path: JsonPath | undefined, name: string | undefined): ValueOrigin[] {
  return [...(path ? [{ kind: 'body', path } as const] : []), ...(name ? [{ kind: 'header', name } as const] : [])];
}

export function onlyOne<T>([chosen, other]: readonly T[], wanted: string, { label, span }: Sender): T {
  if (chosen && !other) return chosen;
  throw wrong(`${label} needs ${chosen ? 'just one of ' : ''}${wanted}`, span);
}
