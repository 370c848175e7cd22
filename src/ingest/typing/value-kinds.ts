/** Bits that say what a column has held. Null has none. */
export const BOOLEAN = 1;
export const NUMBER = 2;
export const TEXT = 4;
export const DATE = 8;
export const LOCAL_TIME = 16;
export const ZONED_TIME = 32;
export const OBJECT = 64;
export const ARRAY = 128;
/** With a time: it has digits finer than a microsecond. */
export const NANOSECONDS = 256;
/** With a zoned time: it has no seconds, which DuckDB needs. */
export const NO_SECONDS = 512;
/** With BOOLEAN: some value was true. */
export const TRUE = 1024;
/** JSON's `""` and `NaN`, which often stand for no value, and so have no kind of their own. */
export const EMPTY_TEXT = 2048;
export const NAN = 4096;
/** With NUMBER: some value was Infinity. */
export const INFINITE = 8192;

export const TIMES = DATE | LOCAL_TIME | ZONED_TIME;
export const KINDS = NANOSECONDS - 1;

/** The type of a column that holds one kind of time only. */
export const TIME_TYPES: Readonly<Record<number, string>> = {
  [DATE]: 'DATE',
  [LOCAL_TIME]: 'TIMESTAMP',
  [ZONED_TIME]: 'TIMESTAMPTZ',
};
