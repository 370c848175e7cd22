export { tableFiles } from './tables/table-files.js';
