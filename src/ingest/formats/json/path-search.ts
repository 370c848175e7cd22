import type { SqlxError } from '../../../core/error.js';
import { formatJsonPath, type JsonPath } from '../../../core/json-path.js';
import type { Notice } from '../../../core/notice.js';
import { counted } from '../../../core/quantity.js';
import { nearest } from '../../../core/suggestion.js';
import { excerpt, listed, readError } from '../../read-error.js';

/** The value at which a step of the path could not be taken. */
interface DeadEnd {
  readonly step: number;
  readonly found:
    | { readonly kind: 'object'; readonly keys: readonly string[] }
    | { readonly kind: 'array'; readonly length: number }
    | { readonly kind: 'scalar'; readonly text: string };
}

/** How JSON_PATH has fared in one reply. A path that maps over an array ends many times. */
export class PathSearch {
  /** Times it reached a value, or an empty array on the way. */
  reached = 0;
  nulls = 0;
  /** Some records were the elements of an array. */
  fromArray = false;
  private deadEnds = 0;
  private first?: DeadEnd;

  constructor(readonly path: JsonPath) {}

  miss(deadEnd: DeadEnd): void {
    this.deadEnds++;
    this.first ??= deadEnd;
  }

  /** Gives a function that forgets all that happens from now on. */
  mark(): () => void {
    const { reached, nulls, fromArray, deadEnds, first } = this;
    return () => Object.assign(this, { reached, nulls, fromArray, deadEnds, first });
  }

  /** The error to give if the path led nowhere. */
  failure(): SqlxError | undefined {
    if (!this.first || this.reached + this.nulls > 0) return undefined;
    const { step, found } = this.first;
    const before = this.path.slice(0, step);
    const wanted = this.path[step];
    const missing = `JSON_PATH '${formatJsonPath(this.path)}' is not in the reply: ${step === 0 ? 'it' : formatJsonPath(before)}`;
    if (found.kind === 'scalar') return readError(`${missing} is just ${excerpt(found.text)}`, 'Shorten the path.');
    if (found.kind === 'array') {
      const mapped = formatJsonPath([...before, { kind: 'each' }, ...this.path.slice(step)]);
      const shorter = step === 0 ? 'Leave JSON_PATH out' : `Use '${formatJsonPath(before)}'`;
      const hint = `${shorter} to read its elements${wanted?.kind === 'key' ? `, or use '${mapped}' to look in each` : ''}.`;
      return readError(`${missing} is an array of ${counted(found.length, 'element')}`, hint);
    }
    const key =
      wanted?.kind === 'key'
        ? nearest(
            wanted.key,
            found.keys.filter(({ length }) => length < 100),
          )
        : undefined;
    const meant =
      key === undefined ? undefined : [...before, { kind: 'key', key } as const, ...this.path.slice(step + 1)];
    return readError(
      `${missing} has ${found.keys.length === 0 ? 'no keys' : `the keys ${listed(found.keys, 20)}`}`,
      meant
        ? `Did you mean '${excerpt(formatJsonPath(meant))}'?`
        : 'Leave JSON_PATH out to see the whole reply as one row.',
    );
  }

  notices(): Notice[] {
    const skipped = this.deadEnds + this.nulls;
    if (skipped === 0 || skipped + this.reached === 1) return [];
    const message = `Elements with nothing at JSON_PATH '${formatJsonPath(this.path)}' gave no rows. A shorter path keeps them.`;
    return [{ level: 'note', message }];
  }
}
