import type { JsonObject, JsonValue } from '../../../../core/json/json-value.js';
import { envelopeRole, isMetadata, type Role } from '../../../../core/vocabulary/roles.js';
import { normalize } from '../../../../core/vocabulary/spelling.js';

const PLACE_ROLES: readonly Role[] = ['more', 'next', 'previous', 'cursor', 'remaining'];
const NUMBER_ROLES: readonly Role[] = ['total', 'filteredTotal', 'totalPages', 'page', 'offset', 'size'];

/** What the members of an object say of one list in it. */
interface PageSigns {
  /** The object has a place for a next page, be it filled or not. */
  readonly hasPlace: boolean;
  /** How many positions, sizes and counts it states. */
  readonly numbers: number;
  /** Its counts of records. A count is the list's only if its name is generic or made from the list's. */
  readonly counts: readonly { readonly name: string; readonly value: number }[];
}

export function pageSigns(object: JsonObject, listKey = ''): PageSigns {
  const signs = describingMembers(object).flatMap(([key, value]) => {
    const name = normalize(key);
    const role = envelopeRole(name, listKey);
    const number = 'text' in value && /^\d+$/.test(value.text) ? Number(value.text) : undefined;
    return role ? { name, role, number } : [];
  });
  return {
    hasPlace: signs.some(({ role }) => PLACE_ROLES.includes(role)),
    numbers: signs.filter(({ role, number }) => NUMBER_ROLES.includes(role) && number !== undefined).length,
    counts: signs.flatMap(({ name, role, number }) =>
      (role === 'total' || name === 'size') && number !== undefined ? { name, value: number } : [],
    ),
  };
}

/** How much says that an object is a page of `length` records. One number alone may be a record's own. */
export function pagingWeight({ hasPlace, numbers, counts }: PageSigns, length: number): number {
  return numbers + Number(counts.some(({ value }) => value === length)) + (hasPlace ? 2 : 0);
}

/** An object's members, with those of the objects among them that describe it, such as `meta`. */
function describingMembers({ members }: JsonObject): [string, JsonValue][] {
  return [...members].flatMap((member) =>
    member[1].kind === 'object' && isMetadata(normalize(member[0])) ? [member, ...member[1].members] : [member],
  );
}
