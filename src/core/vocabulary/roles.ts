// What a field or a header says about the response that it is in: its status, its counts and its next page.
import { ROWS } from './lists.js';
import { normalize, stem } from './spelling.js';

const NUMBER_OF = '(?:nb|num|numof|number|numberof)';
const POINTER =
  '(?:url|uri|link|href|path|cursor|token|key|marker|offset|start|id|number|num|no|index|position|at|after|range|params)';

/** What a name may mean, once it is normalized. The first that fits decides. */
const ROLES = {
  success: '(?:is|was)?(?:ok|success|successful|succeeded)',
  errorCode: 'err(?:or)?(?:code|no|num|number|id)',
  error:
    '(?:has|is)?(?:errors?|err|exception|fault)(?:messages?|msg|description|text|details?|response|info|reason|list)?',
  status: 'stat|status|result|response|outcome|(?:status|response|result|http|ret|return)code|httpstatus|code',
  message: '(?:status|response|result|ret|return)?(?:message|msg)s?|detail|reason|note|remark|information|warning',
  /** Of the matches, where `total` counts all that there is. */
  filteredTotal: `(?:total)?filtered(?:count|total|${ROWS}|(?:table)?${ROWS}count)?|filtercount|itotaldisplay${ROWS}|(?:${ROWS}|total|count)filtered`,
  totalPages: `total(?:${NUMBER_OF})?pages?(?:count)?|${NUMBER_OF}pages|pages?(?:count|total)|pages|(?:last|max)page(?:number)?`,
  total: [
    `(?:estimated)?total(?:${NUMBER_OF})?(?:matching)?${ROWS}?(?:count|cnt|size|found|available|matched)?`,
    `${ROWS}(?:total|count|totalcount|found|available)|${NUMBER_OF}(?:total)?(?:${ROWS}|found|matched)|(?:full|overall|all)?count(?:total)?`,
    'n?hits|found|matchcount',
  ].join('|'),
  more: [
    `(?:has|is)?more(?:${ROWS}|pages?)?(?:available|coming|exists?|incollection)?|has(?:next|another|additional)(?:pages?|${ROWS})?`,
    `nextpage(?:exists|available)|hasmore\\w+|\\w*loadmore`,
  ].join('|'),
  remaining: `remaining(?:${ROWS}|pages)(?:count)?|(?:${ROWS}|pages)(?:remaining|left)`,
  first: '(?:is)?first(?:page)?',
  last: `(?:is)?(?:last|final)(?:page|batch)?|isend|endof(?:stream|list|${ROWS})|eof|nomore${ROWS}?|(?:is|job|list)?(?:done|complete|finished)`,
  /** The response stops short, and another page may have the rest. */
  truncated: `(?:is|was|${ROWS})?(?:truncated|capped)|toomany${ROWS}|exceeded\\w*limit|(?:${ROWS}|size)?limit(?:exceeded|reached)`,
  /** The response lacks rows that no other page will have. */
  incomplete: `(?:is|has)?(?:incomplete|partial)(?:${ROWS}|response|search)?|${ROWS}(?:incomplete|partial)|(?:is|has)?timedout|terminatedearly`,
  previous: `(?:has)?prev(?:ious)?(?:page)?${POINTER}?`,
  next: [
    `(?:links?|url|cursor|page|paging|pagination)?next(?:page|batch|set|query|continuation|${ROWS}){0,2}${POINTER}{0,2}`,
    `next\\w*(?:cursor|pagetoken|marker)|(?:more|after|older)${ROWS}?(?:url|link)|continuation${POINTER}?`,
    'next(?:maxid|pageinfo|starting\\w+|filename|from)',
  ].join('|'),
  /** It may lead on, or only say where this page is. */
  cursor: [
    '(?:end|after|last|page|paging|pagination|scroll)?cursor(?:mark|id|after)?|after|bookmark|iterator|marker|(?:query|\\w{0,4})continue',
    '(?:page|paging|pagination|resumption|resume|continue|skip|scroll)(?:token|key|id|state|param)|last(?:id|key|evaluatedkey)',
    'next\\w*(?:token|since)',
  ].join('|'),
  page: '(?:current|this)?page(?:number|num|no|nr|index)?|number',
  offset: `offset|skip|start(?:at|index|position|${ROWS})?|from`,
  size: `(?:${ROWS}|count|max)?perpage|page(?:size|limit|len|length)|limit|size|top|take|max${ROWS}`,
} as const;

export type Role = keyof typeof ROLES;

const PATTERNS = Object.entries(ROLES).map(([role, names]) => [role as Role, new RegExp(`^(?:${names})$`)] as const);

/** Objects that describe the response, where any other would describe something else. */
const METADATA =
  /meta|pag(?:e|ing|ination|er)|links?$|cursors?$|info(?:rmation)?$|^(?:status|head(?:er)?|response(?:header|status)?|results?|resultset|summary|navigation|nav|view|attr|attributes|context|continue|counts?|search|query|additionaldata)$/;

const LONGEST_NAME = 40;
const MOST_KNOWN = 2000;
/** Every response of a source has the same names, and each would be tried against every pattern. */
const known = new Map<string, Role | undefined>();

/** `name` is normalized. */
export function roleOf(name: string): Role | undefined {
  if (name.length > LONGEST_NAME) return undefined;
  if (known.size >= MOST_KNOWN) known.clear();
  if (!known.has(name)) known.set(name, PATTERNS.find(([, pattern]) => pattern.test(name))?.[0]);
  return known.get(name);
}

/** The role of a name that may be made from its list's, as `total_users` and `userCount` are beside `users`. */
export function roleBeside(name: string, listNames: readonly string[]): Role | undefined {
  const stems = listNames.map((each) => stem(normalize(each))).filter(({ length }) => length > 2);
  const own = stems.find((each) => name.includes(each));
  return roleOf(name) ?? (own ? roleOf(name.replace(new RegExp(`${own}(?:ies|es|s|y|e)?`), 'items')) : undefined);
}

/** The role by which a name shows an object to be an envelope. A block of paging fields does, and a bare `number` does not. */
export function envelopeRole(name: string, listKey: string): Role | undefined {
  if (/^pag(?:ing|ination|eable|einfo)$|^next.*(?:token|url)$/.test(name)) return 'next';
  return /^(?:number|from|start)$/.test(name) ? undefined : roleBeside(name, [listKey]);
}

export function isMetadata(name: string): boolean {
  return METADATA.test(name);
}

/** Whether a key is one with which a response says how the request went. */
export function isVerdictName(key: string): boolean {
  return isVerdictRole(roleOf(normalize(key)));
}

export function isVerdictRole(role: Role | undefined): boolean {
  return /^(?:success|status|message|error|errorCode)$/.test(role ?? '');
}
