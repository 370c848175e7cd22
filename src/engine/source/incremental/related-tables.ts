import type { EntryMetadata } from '../../../cache/entry.js';
import { shortKey } from '../../../cache/key.js';
import { SqlxError } from '../../../core/error.js';
import type { Notice } from '../../../core/notice.js';
import { counted } from '../../../core/quantity.js';
import type { Services } from '../../services.js';
import { shownUrl } from '../request/request-identity.js';
import type { OpenSource, SourceRequest } from '../types.js';
import { type TableDetails, tableDetails } from './stored-table.js';

/** Finds the tables on this machine that a source had before its credential, a clause or its `name` changed. */
export class RelatedTables {
  readonly #open: OpenSource;
  readonly #services: Pick<Services, 'cache' | 'reporter' | 'isConfined'>;
  #tables?: Promise<EntryMetadata[]>;

  constructor(open: OpenSource, services: Pick<Services, 'cache' | 'reporter' | 'isConfined'>) {
    this.#open = open;
    this.#services = services;
  }

  /**
   * The keys of the tables that a new named table takes its rows from: the one that the request has without its name, or
   * else the one that another credential had, and those that it succeeded. A server's client gets only the first.
   */
  async toAdopt(request: SourceRequest, name: string): Promise<string[]> {
    const ownKey = request.table?.unnamedKey ?? '';
    if (this.#services.isConfined) return [ownKey];
    const family = await this.#familyOf(request);
    const predecessorOf = (table: EntryMetadata): EntryMetadata | undefined => {
      const { predecessor } = tableDetails(table);
      // A table that has been updated since is still in use, and so belongs to another account.
      return family.find(({ key, createdAt }) => key === predecessor?.key && createdAt === predecessor.createdAt);
    };
    const succeeded = family.map(predecessorOf);
    const latest = family.filter((table) => !succeeded.includes(table));
    const chosen = family.find(({ key }) => shortKey(key) === name) ?? family.find(({ key }) => key === ownKey);
    if (!chosen && latest.length > 1) {
      throw new SqlxError(
        'SQL',
        `INCREMENTAL's name could mean any of these tables: ${latest.map(described).join('; ')}`,
        {
          hint: `Give the key of one as the name, as in name = '${shortKey(latest[0]?.key ?? '')}'. --refresh starts a new table.`,
        },
      );
    }
    const keys = new Set<string>();
    for (let table = chosen ?? latest[0]; table && !keys.has(table.key); table = predecessorOf(table))
      keys.add(table.key);
    return keys.size > 0 ? [...keys] : [ownKey];
  }

  /** For a first load: the warning that it does not go on with an older table, and the table that it succeeds. */
  async leftBehind(request: SourceRequest): Promise<{ notices: Notice[] } & Pick<TableDetails, 'predecessor'>> {
    const { spec } = this.#open;
    const url = this.#urlOf(request);
    const address = (text: string | null): string | undefined => text?.replace(/\?.*/, '');
    const [same] = spec.incremental?.name === undefined ? await this.#familyOf(request) : [];
    const old =
      same ??
      (await this.#others()).find(
        (table) =>
          this.#isListedAs(table, url) ||
          (!spec.forEach && table.name === spec.name && address(table.url) === address(url)),
      );
    if (!old) return { notices: [] };
    const stays = `That one stays until sqlx cache rm ${shortKey(old.key)}`;
    const offer = `To go on with its rows, whatever the credential, add name = '${spec.name}' to INCREMENTAL`;
    const message = `This starts a new table, since a credential or clause differs from that of ${described(old)}. ${same ? `${offer}. ` : ''}${stays}`;
    const predecessor = same && { key: same.key, createdAt: same.createdAt };
    return { notices: [{ level: 'warning', message, affectsRows: false }], predecessor };
  }

  /** The unnamed tables of the same request that no named one has taken, the newest first. */
  async #familyOf(request: SourceRequest): Promise<EntryMetadata[]> {
    const { spec } = this.#open;
    const url = this.#urlOf(request);
    const all = (await this.#others()).filter((table) => {
      const { family, origins } = tableDetails(table);
      if (family !== undefined) return family === request.table?.family;
      // Release 0.1 stored no family.
      const isAlike = table.content === (spec.forEach ? 'records' : 'parquet') && table.name === spec.name;
      return isAlike && this.#isListedAs(table, url) && origins.includes(request.facts.url.origin);
    });
    const taken = all.flatMap((table) => tableDetails(table).adopted ?? []);
    const isFree = (table: EntryMetadata): boolean => !tableDetails(table).isNamed && !taken.includes(table.key);
    return all.filter((table) => table.key === request.table?.unnamedKey || isFree(table));
  }

  /** False if other requests of a FOR EACH may be listed with the same URL. */
  #isListedAs(table: EntryMetadata, url: string): boolean {
    const { forEach, body, headers } = this.#open.spec;
    const variesElsewhere = body || headers.some(({ value }) => value.kind === 'expression');
    return table.url === url && (!forEach || (!variesElsewhere && !url.includes('***')));
  }

  #others(): Promise<EntryMetadata[]> {
    this.#tables ??= this.#services.cache.history.list().then((listed) => {
      const own = new Set(this.#open.requests.map(({ key }) => key));
      const tables = listed.map(({ metadata }) => metadata).filter(({ key }) => !own.has(key));
      return tables.sort((first, second) => second.createdAt - first.createdAt);
    });
    return this.#tables;
  }

  #urlOf({ outline }: SourceRequest): string {
    return this.#services.reporter.redact(shownUrl(this.#open.spec, outline));
  }
}

export function described({ name, key, rowCount }: EntryMetadata): string {
  return `${name} [${shortKey(key)}], which has ${counted(rowCount, 'row')}`;
}
