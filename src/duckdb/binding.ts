import { createRequire } from 'node:module';
import type * as Binding from '@duckdb/node-bindings';

const PACKAGE = '@duckdb/node-bindings';

/** DuckDB's C API, once `loadBinding` has been called. It is slow to load, and many commands open no database. */
export let duckdb: typeof Binding;

export function loadBinding(): void {
  duckdb ??= load();
}

/** The package's entry point first loads child_process to ask which C library this is, so the usual answer is tried ahead. */
function load(): typeof Binding {
  const require = createRequire(createRequire(import.meta.url).resolve(PACKAGE));
  try {
    return require(`${PACKAGE}-${process.platform}-${process.arch}/duckdb.node`);
  } catch {
    return require(PACKAGE);
  }
}

export type {
  Connection,
  Database,
  DataChunk,
  LogicalType,
  PreparedStatement,
  Result,
  Vector,
} from '@duckdb/node-bindings';
