// The API that the examples query: public data from vega-datasets, served by json-server.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import jsonServer from 'json-server';

export const DATA = fileURLToPath(new URL('../node_modules/vega-datasets/data', import.meta.url));
const COLLECTIONS = { flights: 'flights-2k.json', cars: 'cars.json', penguins: 'penguins.json' };

/** Serves /flights, /cars and /penguins as a REST API, and every file under /data, on loopback. */
export async function startDemoApi(port = 0) {
  const numbered = (file) =>
    JSON.parse(readFileSync(join(DATA, file), 'utf8')).map((row, index) => ({ id: index + 1, ...row }));
  const collections = Object.fromEntries(Object.entries(COLLECTIONS).map(([name, file]) => [name, numbered(file)]));
  const app = jsonServer.create();
  app.use('/data', jsonServer.defaults({ static: DATA, logger: false, readOnly: true }));
  app.use(jsonServer.router(collections));
  const server = await new Promise((resolve, reject) => {
    const listening = app.listen(port, '127.0.0.1', () => resolve(listening)).on('error', reject);
  });
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    close() {
      server.closeAllConnections();
      server.close();
    },
  };
}
