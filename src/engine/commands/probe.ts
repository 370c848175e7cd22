import {
  type Document,
  MAX_DOCUMENT_BYTES,
  mayBeDocument,
  parseDocument,
  tooLarge,
} from '../../catalog/openapi/document.js';
import { SqlxError } from '../../core/error.js';
import { decodeText } from '../../core/files/text-file.js';
import { peek } from '../../core/peek.js';
import type { HttpResponse } from '../../fetch/request.js';
import { readSample, type Sample } from '../check/sample.js';
import type { Sender } from '../host.js';
import type { Run } from '../script/open-run.js';
import { openStatement } from '../statement/open-statement.js';

/** A response that describes an API, and so is not a table. */
interface ServedDocument {
  readonly kind: 'document';
  readonly document: Document;
  /** Where it came from, after redirects. */
  readonly location: string;
}

export type Probed = Sample | ServedDocument;

const HEAD_BYTES = 1024;

/** Downloads the script's one source without the cache, and stops at the first response if that is an OpenAPI document. */
export async function sampleSource(run: Run): Promise<Probed> {
  let found: ServedDocument | undefined;
  let isFirst = true;
  const watched = (sender: Sender): Sender => ({
    concurrency: (...given) => sender.concurrency(...given),
    close: () => sender.close(),
    send: (request, options, consume) =>
      sender.send(request, options, async (response) => {
        if (!isFirst) return consume(response);
        const { document, body } = await lookForDocument(response);
        isFirst = false;
        if (!document) return consume({ ...response, body });
        found = { kind: 'document', document, location: response.url };
        throw new SqlxError('READ', 'The response is an OpenAPI document');
      }),
  });
  const fetcher = async (): Promise<Sender> => watched(await run.services.fetcher());
  const services = { ...run.services, fetcher };
  const [statement] = run.plan.statements;
  const source = statement?.sources[0];
  const open = source && (await openStatement(statement, services).sources.open(source));
  return readSample(open, services).catch((error) => found ?? Promise.reject(error));
}

/** Reads a response if it may be a document. `body` has all of the response's bytes again. */
async function lookForDocument(response: HttpResponse): Promise<{ document?: Document; body: AsyncIterable<Buffer> }> {
  const start = await peek(response.body as AsyncIterable<Buffer>, HEAD_BYTES);
  if (/^\s*[[<]/.test(start.head.toString())) return start;
  const { head, complete, body } = await peek(start.body, MAX_DOCUMENT_BYTES);
  if (!mayBeDocument(head.toString())) return { body };
  if (!complete) throw tooLarge('The response is larger than');
  return { document: await parseDocument(decodeText(head, 'The response', 'USAGE'), 'The response'), body };
}
