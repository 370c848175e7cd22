// Runs the benchmarks and prints each figure beside its limit. Arguments pick groups; RUNS sets the repeats.
import { cpus, totalmem } from 'node:os';
import { openPlace } from './support/place.js';
import { Report } from './support/report.js';

const GROUPS = [
  'start',
  'hit',
  'cold',
  'print',
  'large',
  'formats',
  'paging',
  'incremental',
  'small',
  'cache',
  'tables',
  'openapi',
  'server',
  'sync',
];
const asked = process.argv.slice(2);
const unknown = asked.find((name) => !GROUPS.includes(name));
if (unknown) {
  console.error(`There is no group '${unknown}'. The groups are ${GROUPS.join(', ')}.`);
  process.exit(2);
}

console.log(`${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}`);
const report = new Report();
for (const name of asked.length > 0 ? asked : GROUPS) {
  const place = await openPlace();
  try {
    await (await import(`./jobs/${name}.js`)).default(place, report);
  } finally {
    place.close();
  }
}
console.log(report.missed === 0 ? '\nEvery limit holds.' : `\n${report.missed} past the limit.`);
process.exitCode = report.missed === 0 ? 0 : 1;
