import { readlinkSync } from 'node:fs';
import type { Environment } from '../../core/environment.js';
import { ifPossible } from '../../core/files/private-files.js';

/** DuckDB takes its calendar from the locale, and these have one that is not Gregorian. */
const OTHER_CALENDAR = /^(?:th|fa|ps)\b|_(?:TH|IR|AF|SA)\b|calendar=/;
/** The values of TZ that DuckDB takes for a zone's name. */
const ZONE_NAME = /^[a-z][a-z_/-]*$|^(?:EST5EDT|CST6CDT|MST7MDT|PST8PDT)$/i;

/** The zone in which a direct run would tell Gregorian dates; undefined if it would not, or if only DuckDB can say. */
export function localTimeZone({ TZ, LC_ALL, LC_MESSAGES, LANG }: Environment): string | undefined {
  if (OTHER_CALENDAR.test(LC_ALL || LC_MESSAGES || LANG || '')) return undefined;
  const named = TZ?.replace(/^:/, '');
  if (named === undefined || named === '/etc/localtime') return systemTimeZone();
  return ZONE_NAME.test(named) ? withoutVariant(named) : undefined;
}

/** `Intl` comes last, since its first use costs more than the rest of the run. */
function systemTimeZone(): string | undefined {
  const zone = ifPossible(() => readlinkSync('/etc/localtime'))?.split('/zoneinfo/')[1];
  return zone ? withoutVariant(zone) : Intl.DateTimeFormat().resolvedOptions().timeZone;
}

function withoutVariant(zone: string): string {
  return zone.replace(/^(?:posix|right)\//, '');
}
