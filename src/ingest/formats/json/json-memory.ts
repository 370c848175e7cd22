import type { RecordLocation } from '../../../core/clauses/read-options.js';

/** What the JSON responses of one source have shown so far, by which later ones are read. */
export class JsonMemory {
  /** The wildcards of JSON_PATH that have met a list. */
  readonly listSteps = new Set<number>();
  /** Where JSON_PATH AUTO first found records. */
  location?: RecordLocation;
  /** The latest names for rows that are arrays, since later pages may leave them out. */
  names?: readonly string[];
  /** The keys of the latest response that was one thing with an id. */
  thingKeys?: string;

  /** Gives a function that forgets this location, unless another has taken its place. */
  forgetting(location: RecordLocation): () => void {
    return () => {
      if (this.location === location) this.location = undefined;
    };
  }
}
