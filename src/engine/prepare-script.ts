export type { PreparedScript } from './script/prepare-script.js';
