import type * as Main from './main.js';
import { Pack } from './pack.js';

const { main } = new Pack(`${__dirname}/sqlx.pack`).load('main') as typeof Main;
// Nothing is left to wait for once `main` is done, and stdin or a hung store must not keep the process.
main(process.argv.slice(2)).then((code) => process.exit(code));
