import type { Restriction, SecuritySettings } from '../settings.js';

/** The stricter of the two in every setting. A mere default in `other` tightens nothing. */
export function tightenSecurity(base: SecuritySettings, other: SecuritySettings): SecuritySettings {
  const lower = (ours: Restriction<number>, theirs: Restriction<number>): Restriction<number> =>
    theirs.file !== undefined && theirs.value > 0 && theirs.value < ours.value ? theirs : ours;
  return {
    allowedDomains: [...base.allowedDomains, ...other.allowedDomains],
    requireHttps: other.requireHttps.value && !base.requireHttps.value ? other.requireHttps : base.requireHttps,
    maxResponseBytes: lower(base.maxResponseBytes, other.maxResponseBytes),
    timeoutSeconds: lower(base.timeoutSeconds, other.timeoutSeconds),
  };
}
