import fc from 'fast-check';

/** SQLX_TEST_SCALE multiplies the number of cases, and SQLX_TEST_SEED draws others. */
export function holds(runs, property, examples = []) {
  const { SQLX_TEST_SCALE: scale = 1, SQLX_TEST_SEED: seed = 1 } = process.env;
  return fc.assert(property, { numRuns: runs * scale, seed: Number(seed), examples });
}
