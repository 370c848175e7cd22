import { cacheKey } from '../../cache/key.js';
import { isCredentialHeader } from '../../core/secrets.js';
import { credentialIdentity } from '../../fetch/auth/credentials.js';
import type { SourceSpec, Value } from '../../transpile/plan.js';
import type { Services } from '../services.js';
import { requestIdentity } from '../source/request/request-identity.js';
import type { SourceRequest } from '../source/types.js';

/** The hashes by which a rerun knows a write again. */
export interface WriteIdentity {
  /** Of the request, without the headers that hold a credential, since a token may be replaced between runs. */
  readonly request: string;
  /** Of its FOR EACH row and the variables. It holds where the request has `now()` in it, or was edited. */
  readonly row: string;
  /** Of its row without the values that `now()`, `uuid()` or `random()` may have given, if the rest tells it from the others. */
  readonly steadyRow?: string;
  /** Another row of its source makes the same request. */
  readonly isTwin: boolean;
}

/** An earlier run's write that stands for one of this run. Unless it `isSame`, only the user can tell whether it does. */
export interface Match<Earlier> {
  readonly earlier: Earlier;
  readonly isSame: boolean;
}

/** A time of day, a UUID, a time since 1970 or a long fraction, in a row's JSON. */
const PASSING_VALUE = /\d\d:\d\d:\d\d[.\d]*|[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|\b1\d{9,}(?:\.\d+)?|\b0\.\d{10,}/g;

/** What a write may share with an earlier one, the surest first, and whether that makes them the same. */
const PAIRINGS: readonly { keyOf(write: WriteIdentity): string; isSame(earlier: WriteIdentity): boolean }[] = [
  { keyOf: ({ request, row }) => request + row, isSame: () => true },
  // A write often changes the very row that asked for it.
  { keyOf: ({ request }) => request, isSame: ({ isTwin }) => !isTwin },
  { keyOf: ({ row }) => row, isSame: () => false },
  { keyOf: ({ row, steadyRow = row }) => steadyRow, isSame: () => false },
];

type IdentityServices = Pick<Services, 'reporter' | 'isConfined'>;

/** `rows` has the JSON of each FOR EACH row. */
export function identifyWrites(
  spec: SourceSpec,
  requests: readonly SourceRequest[],
  rows: readonly string[],
  services: IdentityServices,
): WriteIdentity[] {
  const source = cacheKey([spec.method, spec.url.written, variablesOf(spec, services)]);
  const written = valuesOf(spec).map((value) => value.written);
  const hashes = requests.map(({ outline, key, row }) => {
    const headers = outline.headers.filter(([name]) => !isCredentialHeader(name));
    // A server's clients must not be given each other's responses, and the cache key has the credential in it.
    const client = services.isConfined ? key : undefined;
    return {
      request: cacheKey([requestIdentity({ ...outline, headers }), client]),
      row: cacheKey([source, rows[row] ?? written, client]),
      steadyRow: cacheKey([source, rows[row]?.replace(PASSING_VALUE, '') ?? written, client]),
    };
  });
  const byRequest = groupBy(hashes, ({ request }) => request);
  const bySteadyRow = groupBy(hashes, ({ steadyRow }) => steadyRow);
  return hashes.map(({ request, row, steadyRow }) => ({
    request,
    row,
    steadyRow: bySteadyRow.get(steadyRow)?.length === 1 ? steadyRow : undefined,
    isTwin: byRequest.get(request)?.length !== 1,
  }));
}

/** A hash that two scripts share if they have the same text, and send a write with the same credentials. */
export function senderOf(
  text: string,
  request: SourceRequest | undefined,
  { settings, env, reporter }: Services,
): string {
  const headers = request?.outline.headers.filter(([name]) => isCredentialHeader(name));
  return cacheKey([text, headers, request && credentialIdentity(request.outline, settings, env, reporter.secrets)]);
}

/** What variables put into a source's requests, with secrets masked. */
export function variablesOf(spec: SourceSpec, { reporter }: Pick<Services, 'reporter'>): string[] {
  return valuesOf(spec)
    .flatMap((value) => (value.kind === 'expression' ? value.edits : value.text === value.written ? [] : [value]))
    .map(({ text }) => reporter.secrets.redact(text));
}

/** Pairs each write with one of `earlier`, if any fits. No earlier write stands for two. */
export function matchWrites<Earlier extends WriteIdentity>(
  writes: readonly WriteIdentity[],
  earlier: readonly Earlier[],
): (Match<Earlier> | undefined)[] {
  const matches: (Match<Earlier> | undefined)[] = writes.map(() => undefined);
  const free = new Set(earlier);
  for (const { keyOf, isSame } of PAIRINGS) {
    const candidates = groupBy([...free], keyOf);
    for (const [index, write] of writes.entries()) {
      const found = matches[index] ? undefined : candidates.get(keyOf(write))?.shift();
      if (!found) continue;
      free.delete(found);
      matches[index] = { earlier: found, isSame: isSame(found) };
    }
  }
  return matches;
}

function valuesOf({ url, body, headers, params, form }: SourceSpec): Value[] {
  const named = [...headers.filter(({ name }) => !isCredentialHeader(name)), ...params, ...form];
  return [url, ...named.map(({ value }) => value), ...(body ? [body] : [])];
}

function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => string): Map<string, Item[]> {
  const groups = new Map<string, Item[]>(items.map((item) => [keyOf(item), []]));
  for (const item of items) groups.get(keyOf(item))?.push(item);
  return groups;
}
