import { percentDecoded } from '../core/escapes.js';

/** A query string's fields, each with its `text` as it was spelt. */
export function queryFields({ search }: URL): { name: string; value: string; text: string }[] {
  return (search === '' ? [] : search.slice(1).split('&')).map((text) => {
    const [name = '', value = ''] = text.split(/=(.*)/).map((part) => percentDecoded(part.replaceAll('+', ' ')));
    return { name, value, text };
  });
}

/** Sets one parameter and leaves the others as they were spelt, which `URLSearchParams` does not. */
export function withParameter(
  url: URL | string,
  name: string,
  value: string,
  spelling = encodeURIComponent(value),
): URL {
  const changed = new URL(url);
  const fields = queryFields(changed);
  const first = fields.findIndex((field) => field.name === name);
  const others = fields.flatMap((field) => (field.name === name ? [] : [field.text]));
  others.splice(first < 0 ? others.length : first, 0, `${encodeName(name)}=${spelling}`);
  changed.search = `?${others.join('&')}`;
  return changed;
}

/** OData's `$skip` is not always understood in its escaped form. */
function encodeName(name: string): string {
  return encodeURIComponent(name).replaceAll('%24', '$');
}
