import { PATH_PARAMETER } from './operations.js';
import { singular, snakeCase } from './text.js';

/** Segments that tell one table from another only as a last resort. */
const FILLER = /^(?:api|rest|v?\d+(?:_\d+)*(?:_?(?:alpha|beta)\d*)?)$/;
/** Fields that a record may have whether or not the document says so. */
const COMMON_FIELD = /^(?:id|uuid|guid|uid|sid|name|key|slug|code|number|index|type|kind)$/;
const MAX_NAME_LENGTH = 100;

/**
 * A name for each path that `isNew`: the shortest that no other path has as good a claim to. The paths' order plays no
 * part.
 */
export function tableNames(
  paths: readonly string[],
  isNew: (path: string) => boolean,
  taken: ReadonlySet<string>,
): Map<string, string> {
  const [names, used] = [new Map<string, string>(), new Set(taken)];
  const segments = (paths[0] ?? '').split('/').slice(0, 10);
  const shared = segments.filter((segment) => paths.every((path) => path.includes(`/${segment}/`))).map(snakeCase);
  let waiting = paths
    .filter(isNew)
    .sort((a, b) => a.length - b.length || (a < b ? -1 : 1))
    .map((path) => ({ path, ...choicesFor(path, shared) }));
  for (let round = 0; waiting.length > 0; round++) {
    const claims = new Map<string | undefined, number>();
    for (const { choices } of waiting) claims.set(choices[round], (claims.get(choices[round]) ?? 0) + 1);
    waiting = waiting.filter(({ path, choices, whole }) => {
      const name = choices[round] ?? numbered(whole, used);
      // Of several that want one name, only a path that it spells in full may have it.
      if (used.has(name) || (choices[round] && name !== whole && claims.get(name) !== 1)) return true;
      names.set(path, name);
      used.add(name);
      return false;
    });
  }
  return names;
}

/** The names that a path may have, from the shortest. `whole` has each of its words. Every path has the `shared` ones. */
function choicesFor(path: string, shared: readonly string[]): { choices: string[]; whole: string } {
  const segments = path
    .replace(/\.json$/, '')
    .split('/')
    .filter(Boolean);
  const literals = segments.flatMap((segment, index) => {
    const word = snakeCase(segment.replace(PATH_PARAMETER, '_'));
    return word ? [{ word, index, isKeyed: segments[index + 1]?.startsWith('{') ?? false }] : [];
  });
  const keysFrom = (index: number): string[] => keysOf(segments.slice(index).join('/')).map(snakeCase);
  const spell = (parts: typeof literals, keys: readonly string[]): string => {
    const words = parts.map(({ word, isKeyed }, index) =>
      isKeyed && index < parts.length - 1 ? singular(word) : word,
    );
    const name = [words.join('_') || 'root', ...(keys.length > 0 ? ['by', ...keys] : [])].join('_');
    return snakeCase(name).replace(/^\d/, 't$&').slice(0, MAX_NAME_LENGTH);
  };
  const telling = literals.filter(({ word }, index) => !FILLER.test(word) || index === literals.length - 1);
  const [before, last] = [telling.at(-2), telling.at(-1)];
  const ownKeys = keysFrom(last?.index ?? 0);
  const isPlural = last && singular(last.word) !== last.word;
  const least = isPlural && before && !before.isKeyed && shared.includes(before.word) ? 1 : 2;
  const longer = [0, 1, 2].map((more) => spell(telling.slice(-least - more), ownKeys));
  const whole = spell(telling, ownKeys);
  return { choices: [...new Set([...longer, whole, spell(telling, keysFrom(0)), spell(literals, ownKeys)])], whole };
}

/** The names of a path's parameters, in order, each once. */
export function keysOf(path: string): string[] {
  return [...new Set(Array.from(path.matchAll(PATH_PARAMETER), ([, name = '']) => name))];
}

/** What a path's parameter identifies: `order` for the `id` of `/orders/{id}/lines`. */
export function ownerOf(path: string, parameter: string): string {
  const before = path.slice(0, Math.max(0, path.indexOf(`{${parameter}}`))).replace(PATH_PARAMETER, '');
  return singular(before.split('/').map(snakeCase).findLast(Boolean) ?? '');
}

/** A name for a key that is not `taken` by a field or another key. `owner` is what the key identifies. */
export function keyName(parameter: string, owner: string, taken: readonly { readonly name: string }[]): string {
  const own = snakeCase(parameter) || 'key';
  const used = new Set(taken.map(({ name }) => name.toLowerCase()));
  const qualified = owner && !own.startsWith(owner) ? [`${owner}_${own}`] : [];
  const choices = [...(COMMON_FIELD.test(own) ? [] : [own]), ...qualified, `for_${own}`];
  return choices.find((name) => /^[a-z]/.test(name) && !used.has(name)) ?? numbered(`for_${own}`, used);
}

function numbered(name: string, used: ReadonlySet<string>): string {
  let number = 2;
  while (used.has(`${name}_${number}`)) number++;
  return `${name}_${number}`;
}
