import { createRequire } from 'node:module';
import type * as Binding from '@duckdb/node-bindings';

/** DuckDB's C API. Loaded with `require`, since `import` first scans the package for its export names. */
export const duckdb: typeof Binding = createRequire(import.meta.url)('@duckdb/node-bindings');

export type {
  Connection,
  Database,
  DataChunk,
  LogicalType,
  PreparedStatement,
  Result,
  Vector,
} from '@duckdb/node-bindings';
