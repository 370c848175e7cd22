import { quoteName, quoteString } from './quote.js';

/** A DuckDB type. A scalar's `name` is its SQL spelling without parameters, such as `DECIMAL`, `ENUM` or `JSON`. */
export type ColumnType =
  | { readonly kind: 'scalar'; readonly name: string; readonly parameters?: readonly (string | number)[] }
  /** With a `size` it is a fixed ARRAY. */
  | { readonly kind: 'list'; readonly element: ColumnType; readonly size?: number }
  | { readonly kind: 'map'; readonly key: ColumnType; readonly value: ColumnType }
  /** The fields of an unnamed struct, such as `row(1, 2)`, have empty names. */
  | { readonly kind: 'struct' | 'union'; readonly fields: readonly Column[] };

export interface Column {
  readonly name: string;
  readonly type: ColumnType;
}

export function typeSql(type: ColumnType): string {
  switch (type.kind) {
    case 'scalar': {
      const parameters = type.parameters?.map((value) => (typeof value === 'string' ? quoteString(value) : value));
      return parameters ? `${type.name}(${parameters.join(', ')})` : type.name;
    }
    case 'list':
      return `${typeSql(type.element)}[${type.size ?? ''}]`;
    case 'map':
      return `MAP(${typeSql(type.key)}, ${typeSql(type.value)})`;
    case 'struct':
    case 'union': {
      const fields = type.fields.map((field) => `${quoteName(field.name)} ${typeSql(field.type)}`);
      return `${type.kind.toUpperCase()}(${fields.join(', ')})`;
    }
  }
}
