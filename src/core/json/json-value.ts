import { type JsonPath, passesFilter } from './json-path.js';

/** `text` is a string's content, or a number, boolean or null as it was spelt, so no digit is lost. */
export interface JsonScalar {
  readonly kind: 'string' | 'number' | 'boolean' | 'null';
  readonly text: string;
}

interface JsonContainer {
  /** How many members it had, of which only the first may have been kept. */
  readonly length: number;
  /** The records are in it, and its members are left out. */
  readonly holdsRecords?: boolean;
}

export interface JsonObject extends JsonContainer {
  readonly kind: 'object';
  readonly members: ReadonlyMap<string, JsonValue>;
}

export interface JsonArray extends JsonContainer {
  readonly kind: 'array';
  readonly items: readonly JsonValue[];
}

/** An outline of a JSON value, whose size is bounded whatever the size of the value. */
export type JsonValue = JsonScalar | JsonObject | JsonArray;

/** The value at a path, if the outline kept it. A filter takes the first element that passes. */
export function valueAt(root: JsonValue | undefined, path: JsonPath): JsonValue | undefined {
  let value = root;
  for (const step of path) {
    if (step.kind === 'key') value = value?.kind === 'object' ? value.members.get(step.key) : undefined;
    else if (value?.kind !== 'array' || step.kind === 'each') return undefined;
    else if (step.kind === 'index') value = value.items[step.index < 0 ? value.length + step.index : step.index];
    else value = value.items.find((item) => passesFilter(step, valueAt(item, step.path)));
  }
  return value;
}
