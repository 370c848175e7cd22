/** One value of a query string or body. `filter[date]` and `{"filter": {"date": …}}` have the same path. */
export interface RequestField {
  readonly path: readonly string[];
  readonly value: string;
}

const DEEPEST = 32;

/** A body that is neither JSON nor a form is one field with no path. */
export function requestFields(url: URL, body = ''): RequestField[] {
  return [...formFields(url.searchParams), ...bodyFields(body.trim())];
}

function bodyFields(body: string): RequestField[] {
  if (/^[^\s=&{["<]+=\S*$/.test(body)) return formFields(new URLSearchParams(body));
  try {
    return jsonFields(JSON.parse(body), []);
  } catch {
    return body === '' ? [] : [{ path: [], value: body }];
  }
}

function formFields(form: URLSearchParams): RequestField[] {
  return [...form].map(([name, value]) => ({ path: name.split(/[.[\]]/).filter(Boolean), value }));
}

function jsonFields(value: unknown, path: readonly string[], depth = 0): RequestField[] {
  if (typeof value !== 'object' || value === null) return [{ path, value: String(value) }];
  if (depth === DEEPEST) return [{ path: [], value: JSON.stringify(value) }];
  if (Array.isArray(value)) return value.flatMap((item) => jsonFields(item, path, depth + 1));
  return Object.entries(value).flatMap(([name, member]) => jsonFields(member, [...path, name], depth + 1));
}
