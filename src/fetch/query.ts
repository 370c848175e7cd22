import { percentDecoded } from '../core/escapes.js';

/** A field of a form or of a query string, with its `text` as it was spelt. */
interface FormField {
  readonly name: string;
  readonly value: string;
  readonly text: string;
}

export function formFields(form: string): FormField[] {
  return (form === '' ? [] : form.split('&')).map((text) => {
    const [name = '', value = ''] = text.split(/=(.*)/).map((part) => percentDecoded(part.replaceAll('+', ' ')));
    return { name, value, text };
  });
}

export function queryFields({ search }: URL): FormField[] {
  return formFields(search.slice(1));
}

/** Sets one field and leaves the others as they were spelt, which `URLSearchParams` does not. */
export function withFormField(form: string, name: string, value: string, spelling = encodeURIComponent(value)): string {
  const fields = formFields(form);
  const first = fields.findIndex((field) => field.name === name);
  const others = fields.flatMap((field) => (field.name === name ? [] : [field.text]));
  // OData's `$skip` is not always understood in its escaped form.
  others.splice(first < 0 ? others.length : first, 0, `${encodeURIComponent(name).replaceAll('%24', '$')}=${spelling}`);
  return others.join('&');
}

export function withParameter(url: URL | string, name: string, value: string, spelling?: string): URL {
  const changed = new URL(url);
  changed.search = `?${withFormField(changed.search.slice(1), name, value, spelling)}`;
  return changed;
}
