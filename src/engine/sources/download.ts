import type { JsonPath } from '../../core/json-path.js';
import type { Notice } from '../../core/notice.js';
import { paginate } from '../../fetch/paging/paginate.js';
import { tooLarge } from '../../fetch/policy/security.js';
import type { HttpReply, HttpRequest } from '../../fetch/request.js';
import type { Part, Reader } from '../../ingest/reader.js';
import { credentialOrigin } from './credential-origin.js';
import { mayShare, sharedReply } from './shared-replies.js';
import type { Job } from './sources.js';

/** What a request brought, over all its pages. */
export interface Download {
  readonly parts: readonly Part[];
  readonly notices: readonly Notice[];
  readonly origins: readonly string[];
  readonly noStore: boolean;
  readonly etag?: string;
  readonly lastModified?: string;
}

/** The server answered 304. */
export class Unchanged extends Error {}

export async function download(
  { scope, source, progress }: Job,
  request: HttpRequest,
  reader: Reader,
): Promise<Download> {
  const { run } = scope;
  const { session } = run;
  const { pagination, forEach } = source.web;
  const limit = session.settings.security.maxResponseBytes;
  const fetcher = await session.fetcher();
  const origins = new Set<string>();
  const shares = mayShare(scope, source);
  const heads: HttpReply['headers'][] = [];
  let sent = 0;

  const fetch = <T>(next: HttpRequest, signal: AbortSignal, consume: (reply: HttpReply) => Promise<T>): Promise<T> =>
    fetcher.send(
      next,
      {
        signal,
        notify: session.reporter.notifier(source.name),
        home: new URL(request.url).origin,
        credentialOrigin: credentialOrigin(scope.statement, source),
        onOrigin: (origin) => origins.add(origin),
        onBytes: (count, total) =>
          progress.update(({ bytes }) => ({
            bytes: bytes + count,
            totalBytes: pagination || forEach ? undefined : total,
          })),
        onWait: (wait) =>
          progress.update(() => ({ wait: wait && { reason: wait.reason, until: Date.now() + wait.seconds * 1000 } })),
      },
      consume,
    );

  const send = async (next: HttpRequest, probes: readonly JsonPath[], signal: AbortSignal) => {
    const isLaterPage = sent++ > 0;
    const read = async ({ url, status, headers, body }: HttpReply) => {
      if (status === 304) return undefined;
      const { host, pathname, origin } = new URL(url);
      origins.add(origin);
      const bytes = { body, contentType: headers['content-type'], name: pathname, isLaterPage, maxBytes: limit.value };
      return { page: await reader.read({ ...bytes, tooLarge: () => tooLarge(host, limit) }, probes), url, headers };
    };
    const reply = shares
      ? await read(await sharedReply(scope, next, (save) => fetch(next, run.signal, save)))
      : await fetch(next, signal, read);
    if (!reply) throw new Unchanged();
    if (heads.length === 0 || isNoStore(reply.headers)) heads.push(reply.headers);
    progress.update(({ pages, rows }) => ({ pages: pages + 1, rows: rows + reply.page.rows }));
    return reply;
  };

  progress.update();
  const { pages, notices } = await paginate(request, pagination, {
    send,
    recordsPath: source.web.read.path,
    concurrency: fetcher.concurrency(request.url),
    signal: run.signal,
  });
  const validators = pagination || forEach ? {} : { etag: heads[0]?.etag, lastModified: heads[0]?.['last-modified'] };
  return { parts: pages, notices, origins: [...origins], noStore: heads.some(isNoStore), ...validators };
}

function isNoStore(headers: HttpReply['headers']): boolean {
  return /(?:^|,)\s*no-store\s*(?:,|$)/i.test(headers['cache-control'] ?? '');
}
