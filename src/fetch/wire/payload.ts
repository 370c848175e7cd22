import { randomBytes } from 'node:crypto';
import { accessSync, constants, createReadStream, statSync } from 'node:fs';
import { basename, extname } from 'node:path';
import type { SqlxError } from '../../core/error.js';
import { fileError } from '../../core/files/text-file.js';
import type { FormPart, RequestBody } from '../request.js';

/** A request's body, ready to be sent any number of times. */
export interface Payload {
  readonly type: string;
  readonly length: number;
  content(): Buffer | AsyncIterable<Buffer>;
}

type PayloadPiece = Buffer | { readonly path: string; readonly length: number };

const FILE_TYPES: Readonly<Record<string, string>> = {
  '.csv': 'text/csv',
  '.gif': 'image/gif',
  '.gz': 'application/gzip',
  '.html': 'text/html',
  '.jpeg': 'image/jpeg',
  '.jpg': 'image/jpeg',
  '.json': 'application/json',
  '.pdf': 'application/pdf',
  '.png': 'image/png',
  '.tsv': 'text/tab-separated-values',
  '.txt': 'text/plain',
  '.xml': 'application/xml',
  '.zip': 'application/zip',
};

/** `givenType` is the user's Content-Type. */
export function buildPayload(body: RequestBody, givenType: string | undefined): Payload {
  if (body.kind === 'form') return multipart(body.parts, givenType);
  const bytes = Buffer.from(body.text);
  return { type: givenType ?? textType(body.text), length: bytes.length, content: () => bytes };
}

function textType(text: string): string {
  if (/^\s*[{[]/.test(text)) return 'application/json';
  return /^[\w.%[\]-]+=[^\n]*$/.test(text) ? 'application/x-www-form-urlencoded' : 'text/plain; charset=utf-8';
}

function multipart(parts: readonly FormPart[], givenType: string | undefined): Payload {
  const boundary = `sqlx-${randomBytes(16).toString('hex')}`;
  const pieces = parts.flatMap((part): PayloadPiece[] => {
    const start = `--${boundary}\r\nContent-Disposition: form-data; name=${quoted(part.name)}`;
    if (part.kind === 'field') return [Buffer.from(`${start}\r\n\r\n${part.value}\r\n`)];
    const type = FILE_TYPES[extname(part.path).toLowerCase()] ?? 'application/octet-stream';
    return [
      Buffer.from(`${start}; filename=${quoted(basename(part.path))}\r\nContent-Type: ${type}\r\n\r\n`),
      { path: part.path, length: fileSize(part.path) },
      Buffer.from('\r\n'),
    ];
  });
  pieces.push(Buffer.from(`--${boundary}--\r\n`));
  // A Content-Type that was written by hand cannot know the boundary.
  const type = /^multipart\/[\w-]+/i.exec(givenType ?? '')?.[0] ?? 'multipart/form-data';
  return {
    type: `${type}; boundary=${boundary}`,
    length: pieces.reduce((sum, { length }) => sum + length, 0),
    async *content() {
      for (const piece of pieces) yield* Buffer.isBuffer(piece) ? [piece] : fileContent(piece.path, piece.length);
    },
  };
}

/** As the HTML standard escapes a name in a form. */
function quoted(name: string): string {
  return `"${name.replace(/["\r\n]/g, encodeURIComponent)}"`;
}

function fileSize(path: string): number {
  try {
    const stats = statSync(path);
    accessSync(path, constants.R_OK);
    if (!stats.isFile()) throw new Error(stats.isDirectory() ? 'it is a folder' : 'it is not a regular file');
    return stats.size;
  } catch (cause) {
    throw unreadable(path, cause);
  }
}

async function* fileContent(path: string, length: number): AsyncGenerator<Buffer> {
  try {
    let read = 0;
    for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) {
      read += chunk.length;
      if (read > length) break;
      yield chunk;
    }
    if (read !== length) throw new Error('it changed while it was being sent');
  } catch (cause) {
    throw unreadable(path, cause);
  }
}

function unreadable(path: string, cause: unknown): SqlxError {
  return fileError('USAGE', `Cannot read ${path}`, cause, 'Check the path after FORM_FILE.');
}
