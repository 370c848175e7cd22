// Turns esbuild's split modules into the file that src/cli/pack.ts reads.
import { basename } from 'node:path';
import { Script } from 'node:vm';

const IMPORT = /\bimport\s*(?:(\{[^{}]*\}|\*\s*as\s+[\w$]+|[\w$]+)\s*from\s*)?"([^"\n]+)";/g;
const DYNAMIC_IMPORT = /\bimport\(\s*"([^"\n]+)"\s*\)/g;
const EXPORT = /\bexport\s*\{([^{}]*)\};\s*$/;

const nameOf = (path) => (path.startsWith('.') ? basename(path, '.js') : path);

/** By name, each chunk as a function of `require` that returns its exports. Only such code can have its bytecode saved. */
export function toChunks(outputFiles) {
  return Object.fromEntries(
    outputFiles.map(({ path, text }) => {
      const body = text.replace(IMPORT, staticImport).replace(DYNAMIC_IMPORT, dynamicImport).replace(EXPORT, returned);
      const source = toAscii(`(function (require, __filename) {"use strict";${body}\n})`);
      // Throws if an import or an export is left.
      new Script(source, { filename: path });
      return [basename(path, '.js'), source];
    }),
  );
}

export function toPack(sources, bytecodes = {}) {
  const [index, pieces] = [{}, []];
  let offset = 0;
  for (const [name, source] of Object.entries(sources)) {
    const bytecode = bytecodes[name] ?? Buffer.alloc(0);
    index[name] = [offset, source.length, bytecode.length];
    pieces.push(Buffer.from(source, 'latin1'), bytecode);
    offset += source.length + bytecode.length;
  }
  const head = Buffer.from(`size${JSON.stringify(index)}`);
  head.writeUInt32BE(head.length - 4);
  return Buffer.concat([head, ...pieces]);
}

function staticImport(_, clause, path) {
  const call = `require("${nameOf(path)}");`;
  return clause ? `const ${clause.replace(/^\*\s*as\s/, '').replace(/\sas\s/g, ':')}=${call}` : call;
}

function dynamicImport(_, path) {
  const call = `require("${nameOf(path)}")`;
  return `Promise.resolve().then(()=>${path.startsWith('.') ? call : `({default:${call},...${call}})`})`;
}

function returned(_, names) {
  return `return{${names.replace(/([\w$]+)\s+as\s+([\w$]+)/g, '$2:$1')}}`;
}

/** One byte a character reads fastest. esbuild leaves others only in regular expressions, where an escape means the same. */
function toAscii(text) {
  return text.replace(/[^\0-\x7f]/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
