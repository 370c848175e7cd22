import { duckdb, type LogicalType } from './binding.js';
import type { Column, ColumnType } from './column-type.js';

const SQL_NAMES: Readonly<Record<string, string>> = {
  TIMESTAMP_TZ: 'TIMESTAMPTZ',
  TIME_TZ: 'TIMETZ',
  SQLNULL: '"NULL"',
};

/** Reads one of the binding's type handles into plain data. */
export function columnTypeOf(type: LogicalType): ColumnType {
  const { Type } = duckdb;
  const id = duckdb.get_type_id(type);
  const times = <T>(length: number, item: (index: number) => T): T[] => Array.from({ length }, (_, i) => item(i));
  const fieldsFrom = (first: number): Column[] =>
    times(duckdb.struct_type_child_count(type) - first, (index) => ({
      name: duckdb.struct_type_child_name(type, first + index),
      type: columnTypeOf(duckdb.struct_type_child_type(type, first + index)),
    }));
  switch (id) {
    case Type.LIST:
      return { kind: 'list', element: columnTypeOf(duckdb.list_type_child_type(type)) };
    case Type.ARRAY: {
      const element = columnTypeOf(duckdb.array_type_child_type(type));
      return { kind: 'list', element, size: duckdb.array_type_array_size(type) };
    }
    case Type.MAP: {
      const key = columnTypeOf(duckdb.map_type_key_type(type));
      return { kind: 'map', key, value: columnTypeOf(duckdb.map_type_value_type(type)) };
    }
    case Type.STRUCT:
      return { kind: 'struct', fields: fieldsFrom(0) };
    // A union is a struct whose first field is its tag.
    case Type.UNION:
      return { kind: 'union', fields: fieldsFrom(1) };
    case Type.DECIMAL:
      return { kind: 'scalar', name: 'DECIMAL', parameters: [duckdb.decimal_width(type), duckdb.decimal_scale(type)] };
    case Type.ENUM: {
      const parameters = times(duckdb.enum_dictionary_size(type), (index) => duckdb.enum_dictionary_value(type, index));
      return { kind: 'scalar', name: 'ENUM', parameters };
    }
    default: {
      const name = duckdb.logical_type_get_alias(type) === 'JSON' ? 'JSON' : Type[id];
      return { kind: 'scalar', name: SQL_NAMES[name] ?? name };
    }
  }
}
