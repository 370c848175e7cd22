// What to do with each of an operation's parameters: ask the query for it, send a fixed value, or leave it out.
import { isSecretName } from '../../core/secrets.js';
import { textOf } from './document.js';
import type { Operation, Parameter } from './operations.js';
import { PAGE_FIELD } from './schemas.js';
import { isPlain, prose, snakeCase } from './text.js';

/** Parameters that shape or order the rows, and hide none. */
const SHAPING =
  /sort|order(?:_?by|ing)?$|direction|^(?:dir|asc|desc|reverse)|format|^alt$|pretty|fields|select|expand|embed|^(?:include|with|view)s?$|lang|locale|time_?zone|version|callback|xgafv|envelope|verbos|timeout|match|operator|(?:^|_)(?:counts?|total|facets?|raw|debug|refresh|cached?)(?:_|$)/;
const EVERYTHING = /^(?:all|any|both|everything|\*)$/i;
/** A description that lists `all` among the values, as in "open, closed or all". */
const OFFERS_ALL = /(?:, (?:or |and )?| or | and |\| ?)["'`]?(all)["'`]?(?= ?(?:[.,;|)]|$))|["'`](all)["'`]/i;
const WIDENING_FLAG =
  /^(?:(?:include|show|with|list)_)?all$|^(?:include|show|with)_?(?:archived|inactive|closed|disabled|hidden|completed|expired|resolved|cancell?ed|drafts?)$/;
const STATED_DEFAULT =
  /\bdefaults?(?: to| is| value is|:)[: ]+(?!(?:no|not|none|null|empty|to|used)\b)["'`]?([\w-]+(?: [\w&-]+){0,5})/i;
/** "max 100", "Maximum is 1,000" or "between 1 and 100". */
const STATED_MAXIMUM = /\b(?:max(?:imum)?(?: value| allowed)?(?: is| of|:)?|between [01] and) `?(\d+(?:,\d{3})*)\b/i;
/** A maximum above this is the limit of the number's type, and not of a page. */
const LARGEST_PAGE = 100_000;
const USUAL_PAGE = 100;

/** Whether a parameter carries a credential, which belongs in the configuration and never in a declaration. */
export function isCredential({ name, place, role, description }: Parameter): boolean {
  if (place === 'path' || role !== undefined || !isSecretName(name)) return false;
  // `project_key` names a project, and so may a bare `key`.
  const isBareKey = /(?<!(?:api|access|secret|app|auth|client|subscription|license|user)_?)key$/.test(snakeCase(name));
  return !isBareKey || /api.?key|auth|secret|access/i.test(description);
}

/** The value that every request sends for a parameter, if there is one. */
export function fixedValue(parameter: Parameter, operation: Operation): string | undefined {
  const { isRequired, choices, schema, role } = parameter;
  if (role === 'size') return largestPage(parameter, operation) ?? (isRequired ? String(USUAL_PAGE) : undefined);
  if (role === 'page' || role === 'offset') {
    // A default of 2 is only an example, and cannot be the first page.
    const first = [schema.default, schema.minimum].find((value) => value === 0 || value === 1);
    return isRequired ? String(first ?? Number(role === 'page')) : undefined;
  }
  if (isRequired) return choices.length === 1 ? choices[0] : undefined;
  const widest = operation.records.kind === 'single' ? undefined : widestValue(parameter);
  return widest === textOf(schema.default) ? undefined : widest;
}

/** The defaults that may hide rows and that no fixed value replaces, each as `name = value`. */
export function narrowingDefaults(operation: Operation): string[] {
  const { parameters, records } = operation;
  if (records.kind === 'single') return [];
  const canPage = parameters.some(({ role }) => role !== undefined && role !== 'size');
  return parameters.flatMap((parameter) => {
    const { name, place, isRequired, schema, role, description } = parameter;
    const stated = STATED_DEFAULT.exec(description)?.[1];
    const value = [schema.default].flat().slice(0, 20).map(textOf).join(',') || (stated ?? '');
    if (place !== 'query' || isRequired || value === '' || value === '0' || EVERYTHING.test(value)) return [];
    if (role === 'size' && !canPage) return prose(`${name} = ${fixedValue(parameter, operation) ?? value}`, 80);
    const isIdle = role !== undefined || SHAPING.test(snakeCase(name)) || widestValue(parameter) !== undefined;
    return isIdle ? [] : prose(`${name} = ${value}`, 80);
  });
}

/** The parameter that AUTO should try, if the responses may show nothing that would lead it to. Documents err, so it is proved. */
export function pagingParameter({ parameters, records, responseHeaders }: Operation): string | undefined {
  const names = [...records.envelope.map(({ name }) => name), ...responseHeaders];
  if (records.kind === 'single' || names.some((name) => PAGE_FIELD.test(name.replaceAll('-', '_')))) return undefined;
  const positions = parameters.filter(({ name, role }) => role !== undefined && role !== 'size' && isPlain(name));
  return (positions.find(({ role }) => role !== 'cursor') ?? positions[0])?.name;
}

function largestPage({ name, schema, choices, description }: Parameter, { records }: Operation): string | undefined {
  const isColumn = records.columns.some((column) => column.name === name);
  if (records.kind === 'single' || (isColumn && !/page|number of|how many/i.test(description))) return undefined;
  const { maximum = STATED_MAXIMUM.exec(description)?.[1]?.replaceAll(',', ''), exclusiveMaximum } = schema;
  const bound =
    typeof exclusiveMaximum === 'number'
      ? exclusiveMaximum - 1
      : Number(textOf(maximum)) - Number(exclusiveMaximum === true);
  const largest = choices.length > 0 ? Math.max(...choices.map(Number)) : bound;
  return Number.isInteger(largest) && largest > 0 && largest <= LARGEST_PAGE ? String(largest) : undefined;
}

/** The value with which an optional parameter hides no rows. */
function widestValue({ name, place, type, choices, description, schema }: Parameter): string | undefined {
  const words = snakeCase(name);
  if (place !== 'query' || !isPlain(name) || SHAPING.test(words)) return undefined;
  if (WIDENING_FLAG.test(words) && (type === 'BOOLEAN' || /\btrue\b/.test(choices.join() + description))) return 'true';
  if (choices.length === 0) {
    const offer = /state|status|scope|filter|visibility|type/.test(words) ? OFFERS_ALL.exec(description) : null;
    return offer?.[1] ?? offer?.[2];
  }
  const [widest, other] = choices.filter((choice) => EVERYTHING.test(choice));
  // `all` beside `any` says how other filters combine. Unless it lifts a default, `both` may ask for rows that have both.
  const isDoubtful = other !== undefined || (/^both$/i.test(widest ?? '') && schema.default === undefined);
  return isDoubtful ? undefined : widest;
}
