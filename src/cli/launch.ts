import { loadBundle } from './load-bundle.js';

// Nothing is left to wait for once `main` is done, and stdin or a hung store must not keep the process.
loadBundle(__dirname)
  .main(process.argv.slice(2))
  .then((code) => process.exit(code));
