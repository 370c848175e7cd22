import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { SqlxError } from '../../core/error.js';
import { FILE_MODE } from '../../core/files/private-files.js';
import { verdictOf } from '../../core/verdict.js';
import { RuleMatch } from '../../fetch/policy/rules.js';
import type { HttpResponse } from '../../fetch/request.js';
import type { Services } from '../services.js';
import { download } from '../source/download.js';
import type { Relay } from '../source/page-sender.js';
import { savedBody } from '../source/shared-responses.js';
import type { Download, OpenSource, SourceRequest } from '../source/types.js';
import type { Journal, JournalEntry } from './journal.js';

/** One write of this run, with what the journal last said of it. */
export interface Write {
  readonly request: SourceRequest;
  entry: JournalEntry;
  /** This run has tried to send it. */
  isTried?: boolean;
}

/** After these, the client goes on with a GET, so the server has acted whatever that GET brings. */
const SEE_OTHER = [301, 302, 303];

const REPORTS_ERRORS =
  "If such a response means that nothing was done, say so with ON 'path' = value FAIL. ACCEPT, or --allow-partial, goes on.";

/** Sends a write, or reads the response that the journal has for it. The journal learns of each step before the next. */
export async function sendWrite(
  write: Write,
  open: OpenSource,
  journal: Journal,
  services: Services,
): Promise<Download> {
  const note = (state: JournalEntry['state'], response = write.entry.response): void => {
    journal.record({ ...write.entry, state, response });
    write.entry = { ...write.entry, state, response };
  };
  const bodyPath = journal.bodyPath(write.entry);
  const save = async ({ status, headers, url, body }: HttpResponse): Promise<void> => {
    await pipeline(body, createWriteStream(bodyPath, { mode: FILE_MODE }));
    note('done', {
      status,
      contentType: headers['content-type'],
      name: services.reporter.redact(new URL(url).pathname),
    });
  };
  const isIdempotent = open.spec.method === 'PUT' || open.spec.method === 'DELETE';
  let [isReplay, wasRedirected] = [write.entry.state !== 'unsent', false];
  const relay: Relay = {
    onAttempt: () => {
      const before = write.entry.state;
      write.entry = { ...write.entry, response: undefined };
      note('unsure');
      write.isTried = true;
      return ({ isSent, status = 0 }) => {
        wasRedirected ||= SEE_OTHER.includes(status);
        const isRefused = isSent ? status >= 300 && (status < 500 || isIdempotent) : before !== 'unsure';
        if (isRefused && !wasRedirected && !write.entry.response) note('unsent');
      };
    },
    get: async (request, send) => {
      let headers: HttpResponse['headers'] = {};
      // ON … RETRY asks a second time, and then wants a new response.
      if (!isReplay)
        await send((response) => {
          headers = response.headers;
          return save(response);
        });
      isReplay = false;
      const { status = 0, contentType, name = '/' } = write.entry.response ?? {};
      const url = new URL(request.url).origin + name;
      return { status, url, headers: { ...headers, 'content-type': contentType }, body: savedBody(bodyPath) };
    },
  };
  try {
    const downloaded = await download(write.request, open, services, { relay });
    if (downloaded === 'not modified') throw new SqlxError('FETCH', 'The server answered 304 Not Modified to a write');
    // A response that reports errors stops the writes after it, as a status would.
    const [fault] = verdictOf(downloaded.details.notices).reasons;
    if (fault && downloaded.unstorable && !services.allowsPartial)
      throw new SqlxError('INCOMPLETE', fault.message, { hint: REPORTS_ERRORS });
    const state = downloaded.details.isSkipped ? 'skipped' : 'done';
    if (write.entry.state !== state) note(state);
    return downloaded;
  } catch (error) {
    // An ON … FAIL clause says that such a response is a refusal. Of any other error in a success, sqlx cannot tell.
    const isFault = error instanceof SqlxError && error.exitCode === 3;
    if (write.entry.response && isFault) note(error instanceof RuleMatch ? 'unsent' : 'unread');
    throw error;
  }
}
