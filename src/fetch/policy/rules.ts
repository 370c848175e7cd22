import type { ResponseRule } from '../../core/clauses/response-rule.js';
import { SqlxError } from '../../core/error.js';
import { formatJsonPath, type JsonPath, passesFilter } from '../../core/json/json-path.js';
import type { ProbedValue } from '../../core/page-summary.js';

const NUMBER = /^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i;

/** A response whose body was not read as data, since an ON clause said what to do with it. */
export class RuleMatch extends SqlxError {
  constructor(
    readonly rule: ResponseRule,
    message: string,
    readonly retryAfterSeconds?: number,
  ) {
    super('FETCH', message, { hint: `The response fits ${formatCondition(rule)}.` });
  }
}

/** The first ON clause that fits a response. */
export function findRule(
  rules: readonly ResponseRule[],
  status: number,
  valueAt: (path: JsonPath) => ProbedValue | undefined,
): ResponseRule | undefined {
  return rules.find(({ when }) => {
    if (when.kind === 'status') return when.statuses.includes(status);
    const found = valueAt(when.path);
    // Otherwise a rule that waits for a job would also wait on a 401, which lacks the field.
    if (!found) return when.operator === '=' && when.value.kind === 'null' && status < 300;
    return isEqual(found, when.value) === (when.operator === '=');
  });
}

export function readsAsData({ action }: ResponseRule): boolean {
  return action === 'accept' || action === 'stop';
}

export function formatCondition({ when }: ResponseRule): string {
  if (when.kind === 'status') return `ON STATUS ${when.statuses.join(', ')}`;
  const { kind, text } = when.value;
  return `ON '${formatJsonPath(when.path)}' ${when.operator} ${kind === 'string' ? `'${text}'` : text}`;
}

/** APIs quote numbers and flags at will, so `0` equals `"0"`. */
function isEqual(found: ProbedValue, wanted: ProbedValue): boolean {
  if (found.kind === 'null' || wanted.kind === 'null') return found.kind === wanted.kind;
  if (wanted.kind === 'boolean') return found.text.toLowerCase() === wanted.text;
  if (wanted.kind !== 'number' || !NUMBER.test(found.text)) return found.text === wanted.text;
  const value = { kind: 'number', text: wanted.text } as const;
  return passesFilter({ kind: 'filter', path: [], operator: '==', value }, { kind: 'number', text: found.text });
}
