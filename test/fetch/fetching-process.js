// The process behind `getInProcess`.
import { client } from './support.js';

const { fetcher, get } = await client('', process.env);
const outcomes = process.argv.slice(2).map((url) =>
  get(url).then(
    (text) => ({ text }),
    ({ code, message, hint }) => ({ code, message, hint }),
  ),
);
console.log(JSON.stringify(await Promise.all(outcomes)));
await fetcher.close();
