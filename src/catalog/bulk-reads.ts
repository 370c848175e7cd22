// Which tables a command leaves out when it is given a whole schema. A table that is named is always read.
import type { TableInfo } from './table-info.js';

const ACTION = /\/(?:(?:log|sign)[-_]?(?:out|off)|delete|remove|revoke|reset|restart|reboot|shutdown|stop|cancel)\/?$/i;
const STREAM = /[^/]\/watch(?:\/|$)/;

/** Some APIs act on a GET, and some answer with a stream of changes that never ends. */
export function isActionOrStream({ url }: TableInfo): boolean {
  return ACTION.test(url) || STREAM.test(url);
}

/** Whether `table` fetches the records of `list` one by one, and is documented to add no column to them. */
export function repeatsList(table: TableInfo, list: TableInfo): boolean {
  const shape = ({ url }: TableInfo): string => url.replace(/\$\{\w+\}/g, '?').replace(/\/$/, '');
  const isListed = ({ name }: { name: string }): boolean => list.documented.some((column) => column.name === name);
  return shape(table) === `${shape(list)}/?` && table.documented.length > 0 && table.documented.every(isListed);
}
