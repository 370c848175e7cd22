// What a cached query may use. Anything that is not listed here, or marked as consistent by DuckDB, is run as written.
import { words } from '../../transpile/syntax/token-list.js';

/** Table functions whose rows follow from their arguments. */
export const PURE_TABLE_FUNCTIONS = words('range generate_series unnest repeat repeat_row json_each json_tree');

export const FILE_READERS =
  /^(?:read_(?:csv|json|ndjson|json_objects|ndjson_objects)(?:_auto)?|read_(?:parquet|text|blob)|parquet_scan)$/;

/** Their options that only say how to read. `store_rejects`, for one, also writes a table. */
export const READER_OPTIONS = words(`all_varchar allow_quoted_nulls auto_detect auto_type_candidates binary_as_string
  buffer_size can_have_nan column_names column_types columns comment compression convert_strings_to_integers date_format
  dateformat decimal_separator delim dtypes encoding escape field_appearance_threshold file_row_number filename
  files_to_sniff force_not_null format header hive_partitioning hive_types hive_types_autocast ignore_errors
  map_inference_threshold max_line_size maximum_depth maximum_line_size maximum_object_size maximum_sample_files names
  new_line normalize_names null_padding nullstr parallel quote records sample_size schema sep skip strict_mode thousands
  timestamp_format timestampformat types union_by_name`);

/** Written as functions, but built into the binder and so missing from the catalogue. */
export const SPECIAL_FORMS = words('unnest unlist date error');

/** The clock and random numbers, which an explicit CACHE freezes. DuckDB marks some of them as consistent. */
export const FROZEN = words(`random uuid uuidv4 uuidv7 gen_random_uuid reservoir_quantile sleep_ms now today
  get_current_time get_current_timestamp transaction_timestamp current_date current_time current_timestamp
  current_localtime current_localtimestamp localtime localtimestamp`);

/** DuckDB marks these as consistent, though they read state that no key holds. */
export const MISMARKED = words('current_setting getenv json_serialize_plan');

/** Functions that are written like a column. */
export const BARE_FUNCTIONS = /^(?:current_(?:date|time|timestamp|catalog|schema)|localtime|localtimestamp)$/;

/** A variable is keyed by its text, which leaves out a UNION's tag and the types inside a VARIANT. */
export const LOSSY_AS_TEXT = /\b(?:UNION\(|VARIANT\b|GEOMETRY\b)/;
