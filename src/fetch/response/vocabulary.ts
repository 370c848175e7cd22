export { isListName } from '../../core/vocabulary/lists.js';
export { isMetadata, type Role, roleOf } from '../../core/vocabulary/roles.js';
export { normalize, truthOf } from '../../core/vocabulary/spelling.js';
