// The values in a request's body, be it JSON, a form or XML. An edit leaves the rest of the body as it was spelt.
import type { JsonPath } from '../../core/json/json-path.js';
import type { ProbedValue } from '../../core/page-summary.js';
import { isJson, jsonAt, withJsonAt } from '../json-edit.js';
import { formFields, withFormField } from '../query.js';
import type { RequestBody } from '../request.js';

/** A value, and the names that lead to it. */
interface BodyValue {
  readonly names: readonly string[];
  readonly text: string;
}

/** An XML element's content or an attribute's value. */
interface XmlPlace extends BodyValue {
  readonly start: number;
  readonly end: number;
  /** The name of an element that is written as `<name/>`. The place is then its `/>`. */
  readonly empty?: string;
}

const XML_TAG = /<!--.*?-->|<!\[CDATA\[.*?\]\]>|<[?!][^>]*>|<(\/?)([^\s<>/]+)((?:"[^"]*"|'[^']*'|[^<>"'])*)>/gs;
const XML_ATTRIBUTE = /(\s([^\s=]+)\s*=\s*(["']))(.*?)\3/gs;

export function bodyKind(body: RequestBody | undefined): 'json' | 'form' | 'xml' | undefined {
  if (body?.kind !== 'text') return body?.kind;
  if (/^\s*[{[]/.test(body.text)) return isJson(body.text) ? 'json' : undefined;
  if (/^\s*</.test(body.text)) return 'xml';
  return /^(?:[\w.$%[\]-]+=.*)?$/.test(body.text) ? 'form' : undefined;
}

/** Of JSON, the members of the object and of the objects in it. */
export function bodyValues(body: RequestBody | undefined): BodyValue[] {
  if (body?.kind !== 'text')
    return (body?.parts ?? []).flatMap((part) =>
      part.kind === 'field' ? { names: [part.name], text: part.value } : [],
    );
  const kind = bodyKind(body);
  if (kind === 'form') return formFields(body.text).map(({ name, value }) => ({ names: [name], text: value }));
  if (kind === 'xml') return xmlPlaces(body.text).filter(({ text }) => !text.includes('<'));
  const members = (value: unknown, names: string[]): BodyValue[] => {
    if (value === null || typeof value !== 'object') return [{ names, text: String(value ?? '') }];
    const entries = Array.isArray(value) || names.length > 1 ? [] : Object.entries(value);
    return entries.flatMap(([name, member]) => members(member, [...names, name]));
  };
  return kind === 'json' ? members(JSON.parse(body.text), []) : [];
}

export function bodyValueAt(body: RequestBody | undefined, path: JsonPath): ProbedValue | undefined {
  if (body?.kind === 'text' && bodyKind(body) === 'json') return jsonAt(body.text, path);
  const found = bodyValues(body).find((value) => isAt(value, namesOf(path)));
  return found && { kind: 'string', text: found.text.trim() };
}

/** Adds the place if the body lacks it. Gives undefined if the path does not fit. */
export function withBodyValue(
  body: RequestBody | undefined,
  path: JsonPath,
  { kind, text }: ProbedValue,
): RequestBody | undefined {
  const name = namesOf(path).join('.');
  if (body?.kind === 'form') {
    const others = body.parts.filter((part) => part.name !== name);
    return { kind: 'form', parts: [...others, { kind: 'field', name, value: text }] };
  }
  const edits = {
    json: (json: string) => withJsonAt(json, path, kind === 'string' ? JSON.stringify(text) : text),
    form: (form: string) => withFormField(form, name, text),
    xml: (xml: string) => withXmlValue(xml, namesOf(path), text),
  };
  const format = bodyKind(body);
  const edited = body && format && edits[format](body.text);
  return edited ? { kind: 'text', text: edited } : undefined;
}

function namesOf(path: JsonPath): string[] {
  return path.map((step) => (step.kind === 'key' ? step.key : ''));
}

/** A path into XML may leave out the outer elements, and the prefixes of namespaces. */
function isAt({ names }: BodyValue, wanted: readonly string[]): boolean {
  const spell = (each: readonly string[]): string => each.map((name) => name.replace(/[^@]*:/, '')).join('.');
  return spell(names.slice(-wanted.length)) === spell(wanted);
}

function withXmlValue(xml: string, names: readonly string[], text: string): string | undefined {
  const places = xmlPlaces(xml);
  const escaped = text.replace(/[<>&"']/g, (character) => `&#${character.charCodeAt(0)};`);
  const put = ({ start, end, empty }: XmlPlace, content: string): string =>
    xml.slice(0, start) + (empty ? `>${content}</${empty}>` : content) + xml.slice(end);
  const own = places.find((place) => isAt(place, names));
  if (own) return put(own, escaped);
  const [name = '', outer] = [names.at(-1), names.slice(0, -1)];
  const parent = outer.length > 0 ? places.find((place) => isAt(place, outer)) : undefined;
  return parent && /^[\w:.-]+$/.test(name) ? put(parent, `${parent.text}<${name}>${escaped}</${name}>`) : undefined;
}

function xmlPlaces(xml: string): XmlPlace[] {
  const places: XmlPlace[] = [];
  const open: { name: string; start: number }[] = [];
  const add = (name: string[], start: number, end: number, empty?: string): void => {
    const names = [...open.map((element) => element.name), ...name];
    places.push({ names, text: empty ? '' : xml.slice(start, end), start, end, empty });
  };
  for (const { 0: tag, 1: slash, 2: name, 3: attributes = '', index } of xml.matchAll(XML_TAG)) {
    if (name === undefined) continue;
    const end = index + tag.length;
    for (const { 1: lead = '', 2: key, 4: value = '', index: at } of attributes.matchAll(XML_ATTRIBUTE)) {
      const start = end - 1 - attributes.length + at + lead.length;
      add([name, `@${key}`], start, start + value.length);
    }
    if (slash) add([name], open.pop()?.start ?? index, index);
    else if (tag.endsWith('/>')) add([name], end - 2, end, name);
    else open.push({ name, start: end });
  }
  return places;
}
