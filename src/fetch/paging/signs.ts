import { formatJsonPath, type JsonPath, parseJsonPath } from '../../core/json-path.js';
import { nextLink } from './link-header.js';
import { type FetchedPage, isPresent, truthOf } from './paginator.js';

/** Well-known fields that hold the next page's URL or cursor. */
const NEXT_FIELDS = [
  'next',
  'next_url',
  'nextLink',
  "['@odata.nextLink']",
  'links.next',
  'links.next.href',
  '_links.next.href',
  'paging.next',
  'paging.next.link',
  'info.next',
  'meta.next',
  'pagination.next',
  'next_page',
  'next_cursor',
  'nextCursor',
  'next_page_token',
  'nextPageToken',
  'meta.next_cursor',
  'meta.next_token',
  'pagination.next_cursor',
  'response_metadata.next_cursor',
].map(parseJsonPath);
const MORE_FIELDS = ['has_more', 'hasMore', 'meta.has_more', 'pagination.has_more'].map(parseJsonPath);
const HAS_NEXT_PAGE = parseJsonPath('pageInfo.hasNextPage');
const URL_LIKE = /^(?:[a-z][a-z\d+.-]*:\/|\.{0,2}\/(?![\w+/]*=+$))|^[^\s?]*\?[^\s]*=/i;

/** Something in a reply that says it is not the last page. */
interface Sign {
  readonly description: string;
  /** The PAGINATE clause that would probably follow it. */
  readonly clause: string;
  readonly url?: string;
}

/** Recognises the common ways in which a reply says that more pages follow. */
export class Signs {
  readonly probes: readonly JsonPath[];
  readonly #flags: readonly JsonPath[];

  /** A GraphQL connection keeps its `pageInfo` beside the `nodes` or `edges` that `records` leads to. */
  constructor(records: JsonPath = []) {
    const list = records.findLastIndex((step) => step.kind === 'key' && /^(?:nodes|edges)$/.test(step.key));
    this.#flags = list < 0 ? MORE_FIELDS : [...MORE_FIELDS, [...records.slice(0, list), ...HAS_NEXT_PAGE]];
    this.probes = [...NEXT_FIELDS, ...this.#flags];
  }

  find({ page, headers }: FetchedPage): Sign | undefined {
    const link = nextLink(headers.link);
    if (link) return { description: 'a Link header with rel="next"', clause: 'PAGINATE AUTO', url: link };
    const fields = NEXT_FIELDS.flatMap((path) => {
      const value = page.probe(path);
      const holds = isPresent(value) && /string|number/.test(value.kind) && !/^(?:0|-1)$/.test(value.text);
      return holds ? [{ name: formatJsonPath(path), ...value }] : [];
    });
    const url = fields.find(({ text }) => URL_LIKE.test(text));
    if (url) return { description: `a next URL at ${url.name}`, clause: 'PAGINATE AUTO', url: url.text };

    const flag = this.#flags.find((path) => truthOf(page.probe(path)) !== undefined);
    // Some APIs give a cursor with the last page too.
    if (flag && !truthOf(page.probe(flag))) return undefined;
    const flagName = flag && formatJsonPath(flag);
    const [cursor] = fields;
    const from = cursor?.name ?? (flagName?.endsWith('hasNextPage') ? flagName.replace(/\w+$/, 'endCursor') : '…');
    const target = from.endsWith('endCursor') ? "body = 'variables.…'" : "param = '…'";
    const clause = `PAGINATE CURSOR (from = '${from}', ${target}${flagName ? `, has_more = '${flagName}'` : ''})`;
    if (cursor) return { description: `a next cursor at ${cursor.name}`, clause };
    return flagName ? { description: `a true ${flagName}`, clause } : undefined;
  }
}
