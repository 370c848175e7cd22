// The names that APIs give to the parameters that page.
import { type Role, roleOf } from './roles.js';
import { normalize } from './spelling.js';

/** Usual names of parameters, the commonest first. */
const NAMES = {
  page: 'page page[number] page_number pageNumber pageNum _page p pageNo pageIndex page_index page_num page_no currentPage current_page current Page PageNumber paged pagination[page] page[page]',
  offset:
    'offset skip start from $skip _start _offset startIndex startAt page[offset] $offset start_index Offset Skip _skip resultOffset pagination[start]',
  cursor:
    'cursor after page_token pageToken next start from offset page starting_after start_cursor next_token nextToken pagination_token continuationToken continuation marker page[cursor] page[after] until before since ExclusiveStartKey',
  key: 'starting_after after since_id after_id startingAfter cursor since page[after] before_id before start_after startAfter last_id marker from_id afterId max_id',
  size: 'limit per_page page_size pageSize size perPage maxResults max_results count rows take Limit PageSize pagesize _limit _per_page _size page[size] itemsPerPage items_per_page max',
};

/** What APIs make their pages by default. */
export const PAGE_SIZES = [10, 15, 20, 25, 30, 40, 50, 100, 200, 250, 500, 1000, 2000, 2500, 5000, 10_000];

const CURSOR_NAME = /^(?:start(?:ing)?after|after\w*|(?:since|max|before)id|startcursor)$/;

/** What a parameter with this name is for. `page[size]` and `filter[skip]` go by their last part, but `price[max]` does not. */
export function parameterRole(key: string): Role | undefined {
  const [name, last] = [normalize(key), normalize(key.replace(/^.*[[.](?=\w)/, ''))];
  const isAboutPages = name === last || /^pag/.test(name) || /^(?:limit|offset|skip|cursor|\w*page\w*)$/.test(last);
  if (!isAboutPages) return undefined;
  if (CURSOR_NAME.test(last)) return 'cursor';
  if (/^(?:count|first|rows|max|length)$/.test(last)) return 'size';
  const role = /^pg?$/.test(name) ? 'page' : (roleOf(name) ?? roleOf(last));
  return role === 'next' ? 'cursor' : role;
}

/** The parameters that may ask for what comes after a record's time, which is at `key`, in a list that rises or falls. */
export function timeNames(key: string, isRising: boolean): string[] {
  const [usual, word, sign] = isRising
    ? ['after since start from start_time startTime', 'after', 'gt']
    : ['before until end to end_time endTime latest', 'before', 'lt'];
  const event = key.replace(/_at$|At$/, '');
  const own = [`${event}_${word}`, `${key}_${word}`, `${key}[${sign}]`, `${key}_${sign}`, `${key}__${sign}`];
  return [...usual.split(' '), ...own, ...(isRising ? [`${event}_since`, `min_${key}`] : [`max_${key}`])];
}

/** The usual names of a kind. Those that end as `key` does come early, with capitals if the response's `keys` have them. */
export function usualNames(kind: keyof typeof NAMES, keys: readonly string[], key = ''): string[] {
  const all = NAMES[kind].split(' ');
  const ending = /(?:token|cursor)$/.exec(normalize(key))?.[0];
  const akin = all.filter((name) => ending && normalize(name).endsWith(ending));
  if (keys.some((each) => /odata\./.test(each))) all.unshift(...all.filter((name) => name === '$skip'));
  const hasCapitals = keys.length > 0 && keys.every((each) => /^[A-Z]/.test(each));
  const [first = '', ...rest] = [...all.slice(0, 2), ...akin, ...all];
  const capitalized = hasCapitals ? [first, ...rest.slice(0, 3)].filter((name) => /^[a-z]+$/i.test(name)) : [];
  return [
    ...new Set([first, ...capitalized.map((name) => name.replace(/^./, (letter) => letter.toUpperCase())), ...rest]),
  ];
}

/** `nextPageToken` goes to `pageToken` or to a parameter of its own name, and `endCursor` to `after`. `given` shows the API's spelling. */
export function namesFor(key: string, given: readonly { name: string }[]): string[] {
  const bare = key.replace(/^_*next[_-]?|[_-]?next$/i, '');
  if (/^(?:next|last|end_?cursor)$/i.test(key) || bare === '') return [];
  const cased = /^[a-z]/.test(key) ? bare.replace(/^./, (letter) => letter.toLowerCase()) : bare;
  // A bare `token`, `key` or `id` would be taken for something else.
  if (/^(?:token|key|id)$/i.test(bare)) return [key, cased];
  const words = bare.replace(/([a-z])([A-Z])/g, '$1_$2').toLowerCase();
  const camel = words.replace(/[_-](\w)/g, (_, letter: string) => letter.toUpperCase());
  if (/^last/i.test(key)) return [...new Set([key, key.replace(/^L/, 'l'), 'since', camel, 'after', words])];
  const hyphened = words.replaceAll('_', '-');
  const first = given.some(({ name }) => /^[a-z]+-[a-z]/.test(name)) ? hyphened : cased;
  return [...new Set([first, cased, /^[A-Z]/.test(key) ? camel : key, key, words, hyphened, camel])];
}

/** `_limit` goes with `_page`, and `page[size]` with `page[number]`. */
export function siblingNames(parameters: readonly { name: string; role?: Role }[], kind: 'page' | 'offset'): string[] {
  return parameters.flatMap(({ name, role }) => {
    if (role !== 'size') return [];
    const [, before = '', word = '', after = ''] = /^([$_]|\w+[[.])?(\w+)(\]?)$/.exec(name) ?? [];
    const isPaged = /page|size/i.test(word);
    if (kind === 'page')
      return before && isPaged ? [`${before}${/^page\W/.test(before) ? 'number' : 'page'}${after}`] : [];
    if (isPaged) return [];
    const usual = before === '_' || word === 'rows' ? 'start' : 'offset';
    return [`${before}${before === '$' || /^(?:top|take)$/i.test(word) ? 'skip' : usual}${after}`];
  });
}

/** `_page` goes with `_per_page`, `$skip` with `$limit`, and `apcontinue` with `aplimit`. */
export function sizeNamesBeside(position: string): string[] {
  const [, group] = /^(\w+)\[\w+\]$/.exec(position) ?? [];
  if (group) return ['size', 'pageSize', 'limit'].map((word) => `${group}[${word}]`);
  const [, prefix] = /^([$_]|[a-z]{2,3})(?:page|offset|skip|start|next|continue)$/.exec(position) ?? [];
  const words = prefix === '_' ? ['per_page', 'limit', 'size'] : prefix === '$' ? ['limit', 'top'] : ['limit'];
  return prefix ? words.map((word) => prefix + word) : [];
}

/** A response that states its `offset` may take it as `skip`, and that as `$skip`, which sets it apart from the filters. */
export function echoedNames(key: string | undefined, kind: 'page' | 'offset'): string[] {
  if (key === undefined) return [];
  if (/^(?:number|current_?page)$/i.test(key)) return [kind, key];
  return key === 'offset' ? [key, 'skip'] : [key, ...NAMES[kind].split(' ').filter((name) => name.slice(1) === key)];
}
