import { words } from '../../transpile/syntax/token-list.js';
import { type OpenStatement, openStatement } from '../statement/open-statement.js';
import { runStatement } from '../statement/run-statement.js';
import type { QueryServices } from '../tables/local-tables.js';

/** After one of these, making a table anew might undo the script's own work. */
const EDITS = words('ALTER DELETE TRUNCATE DROP COPY USE');

/**
 * Gives a way to run again the statements that have put a login's token into a variable, a table or a macro. There is none
 * if that could repeat a write or lose rows.
 */
export function earlierLogins(
  earlier: readonly OpenStatement[],
  services: QueryServices,
): (() => Promise<void>) | undefined {
  const suppliers = earlier.filter(({ statement }) => statement.suppliesCredential);
  const statuses = suppliers.flatMap(({ sources }) => [...sources.results.values()].map(({ status }) => status.kind));
  const isEdited = earlier.some(({ statement }) => EDITS.has(statement.verb));
  const isRepeatable = ({ statement: { verb, tokens, creates } }: OpenStatement): boolean =>
    verb === 'SET' || (!!creates && !isEdited && !tokens.has('EXISTS'));
  if (statuses.length === 0 || statuses.includes('write') || !suppliers.every(isRepeatable)) return undefined;
  return async () => {
    const policy = { ...services.policy, reuses: 'own' } as const;
    const uncached: QueryServices = { ...services, policy, storedKeys: new Set() };
    for (const { statement } of suppliers) {
      const { creates, tokens } = statement;
      const open = openStatement(statement, uncached);
      if (creates && tokens.key(1) !== 'OR')
        open.sql.repairs.push({ span: tokens.spanAt(0), text: 'CREATE OR REPLACE' });
      await (await runStatement(open, uncached)).relation?.finish();
    }
  };
}
