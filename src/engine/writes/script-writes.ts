import { randomUUID } from 'node:crypto';
import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { cacheKey } from '../../cache/key.js';
import { SqlxError } from '../../core/error.js';
import { ifPossible } from '../../core/files/private-files.js';
import { xdgFolder } from '../../core/files/user-folders.js';
import type { Records } from '../../ingest/part.js';
import type { Run } from '../script/open-run.js';
import { fewOf } from '../source/each-notices.js';
import { eachAtOnce, widthFor } from '../source/for-each.js';
import { joinAnswers, typeRecords } from '../source/join-rows.js';
import type { OpenSource, ResponseDetails, SourceResult } from '../source/types.js';
import type { OpenStatement } from '../statement/open-statement.js';
import { tableSql } from '../tables/table.js';
import { checkAhead, hasTarget } from './check-ahead.js';
import { describeWrite, doubtsError, labelOf, progressOf, writeNotices } from './describe-writes.js';
import { mayWrite } from './is-write.js';
import { Journal, type JournalEntry } from './journal.js';
import { identifyWrites, matchWrites, senderOf, variablesOf } from './match-writes.js';
import { sendWrite, type Write } from './send-write.js';
import { announceWrite } from './written-origins.js';

interface Answer extends Pick<ResponseDetails, 'status' | 'isRow' | 'notices'> {
  readonly parts: readonly Records[];
}

/** The writes of one run of a script. Each is sent once, however often the script fails and is run again. */
export class ScriptWrites {
  /** The ids of the journal's entries that belong to a write of this run, or that `--restart` has set aside. */
  readonly #claimed = new Set<string>();
  /** Each source that has come to send its writes. */
  readonly #sources: { name: string; writes: readonly Write[] }[] = [];
  readonly #journal: Journal;
  readonly #path?: string;
  /** The sources that are being sent. */
  readonly #sending = new Set<Promise<unknown>>();
  #checked?: Promise<void>;
  #planned: Promise<unknown> = Promise.resolve();

  constructor(private readonly run: Run) {
    const { script, plan, options, services } = run;
    const { reporter, stateHome, env } = services;
    const specs = plan.statements.flatMap(({ sources }) => sources.map(({ web }) => web)).filter(mayWrite);
    const job = [
      script.path !== undefined && !script.span ? '' : plan.text,
      JSON.stringify([options.vars, specs.map(({ forEach }) => forEach?.edits.map(({ text }) => text))]),
      ...specs.flatMap((spec) => variablesOf(spec, services)),
    ];
    const folder = join(stateHome ?? xdgFolder('STATE', env), 'sqlx', 'writes');
    const masked = job.map((text) => reporter.secrets.redact(text));
    this.#path = ifPossible(() => script.path && realpathSync(script.path)) ?? script.path;
    this.#journal = new Journal(folder, cacheKey([this.#path, masked]));
  }

  /** Lets a statement send its writes. Before the script's first, all of the script that is still to run is checked. */
  attach(statement: OpenStatement): void {
    statement.sources.sendWrites = async (open) => {
      this.#checked ??= checkAhead(statement, this.run);
      await this.#checked;
      const sending = this.#send(open);
      this.#sending.add(sending);
      return sending;
    };
  }

  /** DuckDB does not run the query of a CREATE TABLE IF NOT EXISTS whose table is there, so its writes are not wanted. */
  async isMoot(open: OpenStatement): Promise<boolean> {
    const { tokens, sources } = open.statement;
    const isConditional = tokens.key(1 + tokens.find(tokens.all, (key) => key === 'TABLE')) === 'IF';
    return isConditional && sources.some(({ web }) => mayWrite(web)) && hasTarget(open);
  }

  async #send(open: OpenSource): Promise<SourceResult> {
    const { options, services } = this.run;
    const { spec, progress } = open;
    const started = performance.now();
    // A write that is also a login is sent from within another source's request, but two never plan at once.
    const planning = this.#planned.then(() => this.#plan(open));
    this.#planned = planning;
    const writes = await planning;
    const answers = new Map<Write, Answer>();
    const answer = async (write: Write): Promise<void> => {
      answers.set(write, await this.#answer(write, open));
      if (spec.forEach) progress.update(() => ({ requests: { done: answers.size, total: writes.length } }));
    };
    const isUnsent = ({ entry }: Write): boolean => entry.state === 'unsent';
    if (!options.dryRun) {
      this.#sources.push({ name: spec.name, writes });
      // A kept response that cannot be read is a reason to send no more. One that ON … FAIL now calls a refusal is not.
      for (const write of writes.filter((each) => !isUnsent(each)))
        await answer(write).catch((error: unknown) => {
          if (!isUnsent(write)) throw error;
        });
    }
    const unsent = writes.filter(isUnsent);
    const status = { kind: 'write', method: spec.method, requests: unsent.length } as const;
    writeNotices(open, writes).forEach(services.reporter.notifier(spec.name));
    if (options.dryRun) {
      for (const { request } of unsent)
        services.reporter.emit({ kind: 'write', level: 'note', source: spec.name, message: describeWrite(request) });
      return { status, notices: [] };
    }

    const origins = new Set(unsent.map(({ request }) => request.facts.url.origin));
    const stamp = () => Promise.all([...origins].map((origin) => announceWrite(origin, services)));
    await stamp();
    await eachAtOnce(unsent, await widthFor(open.requests, services), answer).finally(stamp);
    const all = writes.flatMap((write) => answers.get(write) ?? []);
    const records = await typeRecords(
      await open.reader(),
      all.map(({ parts }) => parts),
      spec.forEach?.alias,
    );
    const { table, notices } = await joinAnswers(records, all, open, services);
    const outcome = { rows: table.rowCount, elapsed: performance.now() - started };
    return {
      table,
      notices: [...fewOf(all.flatMap(({ notices }) => notices)), ...notices],
      status: { ...status, outcome },
    };
  }

  /** What has been sent, for the user of a script that has failed. */
  get summary(): string | undefined {
    const states = this.#journal.entries.map(({ state }) => state);
    const sources = this.#sources.filter(({ writes }) => writes.length > 1 || writes[0]?.entry.state !== 'unsent');
    const lines = sources.map(({ name, writes }) => progressOf(name, writes));
    if (states.length > 0) lines.push('A rerun does not repeat what was sent, unless it has --restart.');
    if (states.includes('unsure')) lines.push('For those in doubt, it needs --unsure resend or --unsure skip.');
    return sources.length > 0 ? lines.join(' ') : undefined;
  }

  /** Lets the writes that are under way finish. Once the script has succeeded, a new run sends everything again. */
  async close(end: 'succeeded' | 'failed' | 'left'): Promise<void> {
    const { signal, reporter } = this.run.services;
    await Promise.allSettled(this.#sending);
    this.#journal.close(end === 'succeeded' ? this.#claimed : undefined);
    // No hint tells of an interruption, a closed pipe, or a caller that stops reading.
    if (end === 'left' || (signal.aborted && end === 'failed' && this.summary))
      reporter.notifier()({
        level: 'warning',
        message: `The script did not run to its end. ${this.summary ?? 'It sent no write.'}`,
      });
  }

  /** Gives each request its entry in the journal: an earlier run's, or a new one. It throws if any write is in doubt. */
  async #plan(open: OpenSource): Promise<Write[]> {
    const { options, plan, services } = this.run;
    const { spec, requests } = open;
    const journal = this.#journal;
    const query = open.rows && `SELECT to_json(sqlx_rows)::VARCHAR FROM (${tableSql(open.rows)}) AS sqlx_rows`;
    const rows = query ? (await (await services.ingestDatabase()).rows(query)).map(([row]) => row ?? '') : [];
    const identities = identifyWrites(spec, requests, rows, services);
    const hashes = new Set(identities.flatMap(({ request, row, steadyRow = row }) => [request, row, steadyRow]));
    const origin = { path: this.#path, sender: senderOf(plan.text, requests[0], services) };
    const isKnown = ({ request, row, steadyRow = row }: JournalEntry): boolean =>
      [request, row, steadyRow].some((hash) => hashes.has(hash));
    // Two files are two scripts, unless one is a copy of the other. A script that was moved or pasted may be any.
    const isOtherScript = ({ path, sender }: JournalEntry): boolean =>
      !!path && !!origin.path && path !== origin.path && sender !== origin.sender && existsSync(path);
    await journal.open((entry) => isKnown(entry) && !isOtherScript(entry), {
      signal: services.signal,
      onWait: () => open.progress.update(() => ({ wait: { reason: 'another process is running this script' } })),
    });
    const earlier = journal.entries.filter(({ id }) => !this.#claimed.has(id));
    const fits = matchWrites(identities, earlier);
    const matches = options.restart ? [] : fits;
    const unsure = new Set(earlier.filter(({ state }) => state === 'unsure'));
    const changed = matches.flatMap((match) =>
      match && !match.isSame && !unsure.has(match.earlier) ? match.earlier : [],
    );
    if (!options.restart && !options.unsure && unsure.size + changed.length > 0) {
      const error = doubtsError([...unsure], changed);
      if (!options.dryRun) throw error;
      services.reporter.notifier(spec.name)({ level: 'warning', message: `${error.message}\n${error.hint}` });
    }
    // Another job keeps the writes that are no part of this one.
    const fitting = new Set(fits.map((match) => match?.earlier));
    for (const entry of options.restart ? earlier.filter((each) => journal.isOwn(each) || fitting.has(each)) : []) {
      this.#claimed.add(entry.id);
      if (!options.dryRun) journal.record({ ...entry, state: 'unsent' });
    }
    return identities.flatMap((identity, index): Write | [] => {
      const [request, match] = [requests[index], matches[index]];
      if (!request) return [];
      const label = services.reporter.redact(labelOf(spec, request, rows[index]));
      let entry: JournalEntry = match?.earlier ?? { ...identity, ...origin, id: randomUUID(), label, state: 'unsent' };
      const isInDoubt = match && (!match.isSame || entry.state === 'unsure' || entry.state === 'unread');
      if (isInDoubt && options.unsure) {
        const state = options.unsure === 'resend' ? 'unsent' : entry.state === 'done' ? 'done' : 'assumed';
        entry = { ...entry, ...identity, label, state, response: state === 'done' ? entry.response : undefined };
        if (!options.dryRun) journal.record(entry);
      }
      this.#claimed.add(entry.id);
      return { request, entry };
    });
  }

  async #answer(write: Write, open: OpenSource): Promise<Answer> {
    const { state, label } = write.entry;
    if (state === 'skipped') return { parts: [], notices: [] };
    if (state === 'assumed') {
      const message = `Its response is not known, so its columns are NULL: ${label}`;
      return { parts: [], notices: [{ level: 'warning', message, affectsRows: false }], isRow: true };
    }
    try {
      const { parts, details } = await sendWrite(write, open, this.#journal, this.run.services);
      return { parts, ...details };
    } catch (error) {
      if (!(error instanceof SqlxError) || error.source || error.code === 'INTERRUPTED') throw error;
      const hint =
        'The write was sent, and may have been applied. Its response is kept, and a rerun reads it again; --unsure resend sends it again, and --unsure skip passes over it.';
      const told = write.entry.state === 'unread' ? error.withHint(hint) : error;
      throw open.spec.forEach ? told.with({ message: `${error.message} (for ${label})` }) : told;
    }
  }
}
