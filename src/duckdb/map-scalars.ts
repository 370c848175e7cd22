import type { ColumnType } from './column-type.js';

type ScalarType = ColumnType & { readonly kind: 'scalar' };

/** `type` with each scalar in it replaced. Unnamed fields become `v1`, `v2`…, since SQL cannot spell their type. */
export function mapScalars(type: ColumnType, replace: (scalar: ScalarType) => ColumnType): ColumnType {
  switch (type.kind) {
    case 'scalar':
      return replace(type);
    case 'list':
      return { ...type, element: mapScalars(type.element, replace) };
    case 'map':
      return { ...type, key: mapScalars(type.key, replace), value: mapScalars(type.value, replace) };
    case 'struct':
    case 'union': {
      const fields = type.fields.map((field, index) => ({
        name: field.name || `v${index + 1}`,
        type: mapScalars(field.type, replace),
      }));
      return { ...type, fields };
    }
  }
}
