export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** An expression for exactly this text. SQL cannot hold a NUL, so that one is computed. */
export function quoteString(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  return quoted.includes('\0') ? `(${quoted.replaceAll('\0', "' || chr(0) || '")})` : quoted;
}

/** A path for DuckDB's readers, which take `*`, `?` and `[` as a pattern. */
export function quoteReadPath(path: string): string {
  return quoteString(path.replace(/[*?[]/g, '[$&]'));
}

/** A call that reads one Parquet file. A folder named `a=b` would otherwise add a column. */
export function readParquet(path: string, ...options: string[]): string {
  const all = path.includes('=') ? [...options, 'hive_partitioning = false'] : options;
  return `read_parquet(${[quoteReadPath(path), ...all].join(', ')})`;
}

/** DuckDB compares names without regard to the case of ASCII letters. */
export function foldName(name: string): string {
  return name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}
