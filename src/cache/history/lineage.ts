// Which versions of a table were made from which. A version is known by the start of its data's digest.
import type { EntryMetadata } from '../entry.js';

export type Version = Pick<EntryMetadata, 'digest' | 'details'>;

/** A copy that is further behind than this is merged, which is slower and loses nothing. */
const MOST_ANCESTORS = 200;

/** The `ancestors` to put in the `details` of a version that is made from these. */
export function ancestorsAfter(parents: readonly Version[]): string[] {
  return [...new Set([...parents.map(idOf), ...parents.flatMap(ancestorsOf)])].slice(0, MOST_ANCESTORS);
}

/** Whether `version` is `other`, or was made from it. */
export function descendsFrom(version: Version, other: Version): boolean {
  return version.digest === other.digest || ancestorsOf(version).includes(idOf(other));
}

/** Whether `other` has nothing to add to `version`. Two that descend from each other have had the same rows. */
export function supersedes(version: EntryMetadata, other: EntryMetadata): boolean {
  return descendsFrom(version, other) && (!descendsFrom(other, version) || version.createdAt >= other.createdAt);
}

function idOf({ digest }: Version): string {
  return digest.slice(0, 12);
}

function ancestorsOf({ details }: Version): readonly string[] {
  const ancestors = (details as { ancestors?: unknown } | null)?.ancestors;
  return Array.isArray(ancestors) ? ancestors : [];
}
