import { CLOSE_ARRAY, COMMA, OPEN_OBJECT } from '../json/tokens/syntax.js';
import type { XmlNode } from './xml-node.js';

/** JSON has no control characters, so these can stand for a field's key and brackets until those are known. */
const FIELD_START = 1;
const FIELD_END = 2;
/** A field's number follows its start as three ASCII characters. */
const ID_LENGTH = 3;

export function fieldMark(id: number): string {
  return String.fromCharCode(FIELD_START, id >> 14, (id >> 7) & 127, id & 127);
}

/**
 * Gives a function that replaces the marks in a draft's blocks, which it must be given in order. Each object of `rows`
 * also gets the `inherited` attributes of the elements around it, under the names given.
 */
export function markFiller(
  nodes: readonly XmlNode[],
  rows: XmlNode,
  inherited: ReadonlyMap<XmlNode, string>,
): (block: Buffer) => Buffer {
  const isList = nodes.map(({ repeats, isIndexed }) => repeats || isIndexed);
  const openings = nodes.map(({ key }, id) => Buffer.from(`${JSON.stringify(key)}:${isList[id] ? '[' : ''}`));
  const open: number[] = [];
  /** The inherited members as JSON, and the one whose value is passing. */
  const members = new Map<XmlNode, number[]>();
  const state = { id: 0, idLeft: 0, previous: 0, member: undefined as number[] | undefined };
  const withMembers = (node: XmlNode, isFirst: boolean, opening: Buffer): Buffer => {
    if (isFirst)
      for (const attribute of members.keys()) if (attribute.parent === node.parent) members.delete(attribute);
    if (inherited.has(node)) members.set(node, [...Buffer.from(`${JSON.stringify(inherited.get(node))}:`)]);
    if (!isFirst || node.parent !== rows) return opening;
    return Buffer.concat([...[...members.values()].map((bytes) => Buffer.from([...bytes, COMMA])), opening]);
  };
  return (block) => {
    // Local variables make this loop twice as fast.
    let { id, idLeft, previous, member } = state;
    let out = Buffer.allocUnsafe(2 * block.length);
    let used = 0;
    for (let at = 0; at < block.length; at++) {
      const byte = block[at] as number;
      if (idLeft > 0) {
        id = (id << 7) | byte;
        if (--idLeft > 0) continue;
        let opening = openings[id] as Buffer;
        if (inherited.size > 0) {
          opening = withMembers(nodes[id] as XmlNode, previous === OPEN_OBJECT, opening);
          member = members.get(nodes[id] as XmlNode);
        }
        const needed = used + opening.length + block.length - at;
        if (needed > out.length) out = Buffer.concat([out], 2 * needed);
        for (let from = 0; from < opening.length; ) out[used++] = opening[from++] as number;
        open.push(id);
      } else if (byte > FIELD_END) {
        out[used++] = previous = byte;
        member?.push(byte);
      } else if (byte === FIELD_START) {
        id = 0;
        idLeft = ID_LENGTH;
      } else {
        member = undefined;
        if (isList[open.pop() as number]) out[used++] = CLOSE_ARRAY;
      }
    }
    Object.assign(state, { id, idLeft, previous, member });
    return out.subarray(0, used);
  };
}
