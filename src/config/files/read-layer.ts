import { ExplorerSync } from 'cosmiconfig/dist/ExplorerSync.js';
import { parse, TomlError } from 'smol-toml';
import type { Environment } from '../../core/environment.js';
import { SqlxError } from '../../core/error.js';
import { readTextFile } from '../../core/files/text-file.js';
import type { Layer } from '../keys.js';
import { checkLayer } from './check-layer.js';
import type { ConfigFile } from './config-files.js';

/**
 * Reads and checks one file. The explorer is built directly, because `cosmiconfig()` first runs `.config/config.js`
 * from the working directory. It is handed a checked layer, in which there is no `$import` for it to follow.
 */
export function readLayer({ path: file, stats }: ConfigFile, env: Environment): Layer {
  const text = readTextFile(file, 'CONFIG');
  const load = (): Layer => checkLayer(parseToml(text, file), { file, env });
  // The explorer reads the file again, and would find a pipe empty.
  if (!stats.isFile()) return load();
  const options = { searchPlaces: [], packageProp: [], loaders: { default: load }, transform: (same: unknown) => same };
  return new ExplorerSync(options).load(file)?.config ?? load();
}

function parseToml(text: string, file: string): Record<string, unknown> {
  try {
    return parse(text.replace(/\r\n?/g, '\n'));
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // The rest of the parser's message quotes the nearby lines, which may hold secrets.
    const reason = error.message.split('\n')[0]?.replace('Invalid TOML document: ', '');
    throw new SqlxError('CONFIG', `${file}:${error.line}:${error.column} is not valid TOML: ${reason}`, {
      hint: `Mend line ${error.line}. A setting is written key = value, once, with text in quotes and a table's name in [brackets].`,
    });
  }
}
