/** A test of a value that came as JSON. */
export type ShapeCheck = (value: unknown) => boolean;

export const text: ShapeCheck = (value) => typeof value === 'string';
export const flag: ShapeCheck = (value) => typeof value === 'boolean';
export const amount: ShapeCheck = (value) => typeof value === 'number' && value >= 0;
export const positive: ShapeCheck = (value) => typeof value === 'number' && value > 0;

export function isObject(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function optional(shape: ShapeCheck): ShapeCheck {
  return (value) => value === undefined || shape(value);
}

export function exactly(...choices: unknown[]): ShapeCheck {
  return (value) => choices.includes(value);
}

export function either(...shapes: ShapeCheck[]): ShapeCheck {
  return (value) => shapes.some((shape) => shape(value));
}

export function listOf(shape: ShapeCheck): ShapeCheck {
  return (value) => Array.isArray(value) && value.every(shape);
}

export function recordOf(shape: ShapeCheck): ShapeCheck {
  return (value) => isObject(value) && Object.values(value).every(shape);
}

/** With no other members. */
export function object(members: Readonly<Record<string, ShapeCheck>>): ShapeCheck {
  return (value) =>
    isObject(value) &&
    Object.keys(value).every((name) => Object.hasOwn(members, name)) &&
    Object.entries(members).every(([name, shape]) => shape(value[name]));
}
