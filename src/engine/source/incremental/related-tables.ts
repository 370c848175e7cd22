import type { EntryMetadata } from '../../../cache/entry.js';
import { shortKey } from '../../../cache/key.js';
import type { Services } from '../../services.js';
import { shownUrl } from '../request/request-identity.js';
import type { OpenSource, SourceRequest } from '../types.js';
import { tableDetails } from './stored-table.js';
import { profileKey } from './table-keys.js';

/** Finds the tables on this machine that a source had before its credential, a clause or its `name` changed. */
export class RelatedTables {
  #tables?: Promise<EntryMetadata[]>;

  constructor(
    private readonly open: OpenSource,
    private readonly services: Services,
  ) {}

  /** The key of the table that a new named one goes on from: the one whose key is the name, or else the request's own. */
  async ownKey(request: SourceRequest): Promise<string | undefined> {
    const { name } = this.open.spec.incremental ?? {};
    if (name === undefined) return undefined;
    return (await this.family(request)).find(({ key }) => shortKey(key) === name)?.key ?? request.table?.unnamedKey;
  }

  /** The keys of the unnamed tables that the same account may have loaded under another credential. */
  async candidates(request: SourceRequest): Promise<string[]> {
    const [key, others] = [profileKey(this.open.spec, request.outline, this.services), await this.#others()];
    const isOfProfile = (table: EntryMetadata): boolean =>
      [table.key, tableDetails(table).profileKey].includes(key ?? '');
    const listed =
      this.open.spec.incremental?.name === undefined ? others.filter(isOfProfile) : await this.family(request);
    // The table of release 0.1 may be only in a shared store, where nothing but its key finds it.
    return [...listed.map((table) => table.key), ...(key && !others.some((table) => table.key === key) ? [key] : [])];
  }

  /** The unnamed tables of the same request that no named one has taken, the newest first. A server's client gets none. */
  async family(request: SourceRequest): Promise<EntryMetadata[]> {
    const { spec } = this.open;
    const all = (await this.#others()).filter((table) => {
      const { family, origins } = tableDetails(table);
      if (family !== undefined) return family === request.table?.family;
      // Release 0.1 stored no family.
      const isAlike = table.content === (spec.forEach ? 'records' : 'parquet') && table.name === spec.name;
      return isAlike && this.#isListedAs(table, request) && origins.includes(request.facts.url.origin);
    });
    const taken = all.flatMap((table) => tableDetails(table).adopted ?? []);
    return all.filter(
      (table) => !this.services.isConfined && !tableDetails(table).isNamed && !taken.includes(table.key),
    );
  }

  /** A table that the user would take for this request's, though a credential or a clause differs. */
  async lookalike(request: SourceRequest): Promise<EntryMetadata | undefined> {
    const { forEach, name } = this.open.spec;
    const address = (url: string | null): string | undefined => url?.replace(/\?.*/, '');
    const isAlike = (table: EntryMetadata): boolean =>
      !forEach && table.name === name && address(table.url) === address(this.#urlOf(request));
    return (await this.#others()).find((table) => this.#isListedAs(table, request) || isAlike(table));
  }

  /** False if other requests of a FOR EACH may be listed with the same URL. */
  #isListedAs(table: EntryMetadata, request: SourceRequest): boolean {
    const { forEach, body, headers } = this.open.spec;
    const url = this.#urlOf(request);
    const variesElsewhere = body || headers.some(({ value }) => value.kind === 'expression');
    return table.url === url && (!forEach || (!variesElsewhere && !url.includes('***')));
  }

  #others(): Promise<EntryMetadata[]> {
    this.#tables ??= this.services.cache.history.list().then((listed) => {
      const own = new Set(this.open.requests.map(({ key }) => key));
      const tables = listed.map(({ metadata }) => metadata).filter(({ key }) => !own.has(key));
      return tables.sort((first, second) => second.createdAt - first.createdAt);
    });
    return this.#tables;
  }

  #urlOf({ outline }: SourceRequest): string {
    return this.services.reporter.redact(shownUrl(this.open.spec, outline));
  }
}
