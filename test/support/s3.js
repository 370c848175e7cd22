import S3rver from 's3rver';
import { folder } from './folder.js';

const BUCKET = 'team';

/**
 * An s3rver on loopback with one empty bucket. `s3` is the cache's setting for it, and `env` holds the made-up
 * credentials that it takes.
 */
export async function startS3() {
  const options = { address: '127.0.0.1', port: 0, silent: true, directory: folder() };
  const server = new S3rver({ ...options, configureBuckets: [{ name: BUCKET }] });
  const { port } = await server.run();
  server.httpServer.unref();
  const requests = [];
  server.httpServer.prependListener('request', ({ method, url }) => requests.push(`${method} ${url}`));
  const endpoint = `http://127.0.0.1:${port}`;
  const objectUrl = (name) => `${endpoint}/${BUCKET}/${name.split('/').map(encodeURIComponent).join('/')}`;
  return {
    s3: { bucket: BUCKET, prefix: '', endpoint, region: 'us-east-1' },
    env: { AWS_ACCESS_KEY_ID: 'S3RVER', AWS_SECRET_ACCESS_KEY: 'S3RVER' },
    requests,
    /** The names of the first thousand objects. */
    async names() {
      const listing = await (await fetch(objectUrl(''))).text();
      return [...listing.matchAll(/<Key>(.*?)<\/Key>/g)].map(([, name]) => name);
    },
    read: async (name) => Buffer.from(await (await fetch(objectUrl(name))).arrayBuffer()),
    write: async (name, body) => (await fetch(objectUrl(name), { method: 'PUT', body })).text(),
    delete: async (name) => (await fetch(objectUrl(name), { method: 'DELETE' })).text(),
    close() {
      server.httpServer.closeAllConnections();
      return server.close();
    },
  };
}
