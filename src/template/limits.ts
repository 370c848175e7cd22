import { errorAt, type Mark } from './placeholder.js';
import type { Passage } from './template-file.js';

const MAX_BYTES = 16 * 1024 * 1024;

/** The macros and CONFIG values that are being expanded, outermost first. */
export type ExpansionChain = readonly { readonly name: string; readonly passage: Passage }[];

export function checkSize(bytes: number, mark: Mark): void {
  if (bytes <= MAX_BYTES) return;
  throw errorAt(mark, 'The expansion grows past 16 MB', 'Look for macros that repeat one another many times.');
}

/** `chain` with one more link, which `mark` asks for. */
export function enter(
  chain: ExpansionChain,
  link: ExpansionChain[number],
  mark: Mark,
  maxDepth: number,
): ExpansionChain {
  const longer = [...chain, link];
  const path = (): string => longer.map(({ name }) => name).join(' -> ');
  if (chain.some(({ passage }) => passage === link.passage)) {
    throw errorAt(mark, `${link.name} is part of a cycle: ${path()}`, 'Remove one of these references.');
  }
  if (longer.length <= maxDepth) return longer;
  throw errorAt(mark, `Macros nest past a depth of ${maxDepth}: ${path()}`, 'Raise max_depth under [templates].');
}
