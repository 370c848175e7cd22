import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sqlx } from '../support/place.js';
import { race } from '../support/race.js';

const RESOURCES = 500;
const FIELDS = 60;

/** A document of about 10 MB, with a list and a lookup for each resource. */
function largeDocument() {
  const about = (subject) => `What the API knows of ${subject}. ${'It is explained at some length. '.repeat(7)}`;
  const get = (subject, parameters, schema) => ({
    get: {
      description: about(subject),
      parameters,
      responses: { 200: { content: { 'application/json': { schema } } } },
    },
  });
  const [paths, schemas] = [{}, {}];
  for (let number = 0; number < RESOURCES; number++) {
    const name = `kind${number}_things`;
    const record = { $ref: `#/components/schemas/${name}` };
    const fields = Array.from({ length: FIELDS }, (_, index) => [
      `field_${index}`,
      { type: index % 2 ? 'string' : 'integer', description: about(`field ${index} of ${name}`) },
    ]);
    schemas[name] = { type: 'object', properties: { id: { type: 'integer' }, ...Object.fromEntries(fields) } };
    const query = ['limit', 'page', 'field_1', 'field_3'].map((each) => ({
      name: each,
      in: 'query',
      schema: { type: 'string' },
    }));
    paths[`/${name}`] = get(name, query, { type: 'object', properties: { data: { type: 'array', items: record } } });
    paths[`/${name}/{id}`] = get(name, [{ name: 'id', in: 'path', schema: { type: 'integer' } }], record);
  }
  const info = { title: 'Large', version: '1' };
  return JSON.stringify({
    openapi: '3.0.3',
    info,
    servers: [{ url: 'https://api.example' }],
    paths,
    components: { schemas },
  });
}

export default async function openapi(place, report) {
  const text = largeDocument();
  report.heading(`An OpenAPI document of ${(text.length / 1e6).toFixed(1)} MB, with 1,000 operations`);
  writeFileSync(join(place.folder, 'large.json'), text);
  const sources = join(place.folder, 'sources');
  const add = {
    steps: [sqlx('add', 'large', 'large.json')],
    before: () => rmSync(sources, { recursive: true, force: true }),
    answer: () => readFileSync(join(sources, 'large.sql'), 'utf8').match(/^CREATE WEB TABLE/gm).length,
  };
  const count = "console.log(Object.keys(JSON.parse(require('fs').readFileSync('large.json', 'utf8')).paths).length)";
  const parse = { steps: [[process.execPath, '-e', count]], answer: (path) => Number(readFileSync(path, 'utf8')) };
  const [added, parsed] = await race(place, [add, parse]);
  report.ratio('sqlx add, against a Node process that only parses it', added, parsed, { atMost: 10 });
  report.memory('peak memory', added, 500);
}
