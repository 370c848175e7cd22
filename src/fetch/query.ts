import { percentDecoded } from '../core/escapes.js';

/** Sets one parameter and leaves the others as they were spelt, which `URLSearchParams` does not. */
export function withParameter(url: URL | string, name: string, value: string): URL {
  const changed = new URL(url);
  const fields = changed.search === '' ? [] : changed.search.slice(1).split('&');
  const isNamed = (field: string): boolean => percentDecoded(field.replace(/=.*/, '').replaceAll('+', ' ')) === name;
  const first = fields.findIndex(isNamed);
  const others = fields.filter((field) => !isNamed(field));
  others.splice(first < 0 ? others.length : first, 0, `${encodeName(name)}=${encodeURIComponent(value)}`);
  changed.search = `?${others.join('&')}`;
  return changed;
}

/** OData's `$skip` is not always understood in its escaped form. */
function encodeName(name: string): string {
  return encodeURIComponent(name).replaceAll('%24', '$');
}
