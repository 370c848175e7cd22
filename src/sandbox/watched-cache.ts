import { Cache } from '../cache/cache.js';
import type { EntryMetadata, HeldEntry, LoadedEntry } from '../cache/entry.js';

type Wanted = (metadata: EntryMetadata) => boolean;

/** One query's view of the cache, which notes the responses that it served. */
export class WatchedCache extends Cache {
  readonly served: EntryMetadata[] = [];
  readonly #found = new Map<string, EntryMetadata>();

  override async get(key: string, wanted: Wanted): Promise<HeldEntry | undefined> {
    return this.#note(await super.get(key, wanted));
  }

  override async read(key: string, wanted: Wanted): Promise<LoadedEntry | undefined> {
    return this.#note(await super.read(key, wanted));
  }

  override getDerived(key: string, inputs: readonly string[], wanted: Wanted): HeldEntry | undefined {
    const held = super.getDerived(key, inputs, wanted);
    if (held) this.served.push(held.metadata);
    return held;
  }

  override recordHits(keys: readonly string[]): void {
    super.recordHits(keys);
    for (const metadata of keys.map((key) => this.#found.get(key))) if (metadata?.url) this.served.push(metadata);
  }

  #note<Found extends { readonly metadata: EntryMetadata }>(found: Found | undefined): Found | undefined {
    if (found) this.#found.set(found.metadata.key, found.metadata);
    return found;
  }
}
