import type { JsonPath } from '../json/json-path.js';
import type { JsonScalar } from '../json/json-value.js';

export const RULE_ACTIONS = ['skip', 'retry', 'stop', 'fail', 'accept'] as const;

type Condition =
  | { readonly kind: 'status'; readonly statuses: readonly number[] }
  | { readonly kind: 'value'; readonly path: JsonPath; readonly operator: '=' | '<>'; readonly value: JsonScalar };

/** An ON clause. */
export interface ResponseRule {
  readonly when: Condition;
  readonly action: (typeof RULE_ACTIONS)[number];
  /** Of RETRY FOR. */
  readonly seconds?: number;
}
