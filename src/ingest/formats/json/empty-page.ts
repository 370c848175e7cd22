const COMPLAINT = /err|fault$|exception|fail|problem|denied|throttl|retry/i;
const VERDICT = /^(ok|success|status|code|status_?code|message|msg|detail|reason)$/i;
const ALL_IS_WELL = /^(true|0|2\d\d|ok|success(ful)?|done|completed?|empty|zero_results)$/i;

/**
 * Whether a valid document plainly holds neither records nor a complaint. Some APIs, such as Google's, leave out the key
 * of an empty list. In doubt the answer is no, since an empty page can end the paging and so hide missing rows.
 */
export function isEmptyPage(document: Buffer): boolean {
  try {
    return saysNothing('', JSON.parse(document.toString()));
  } catch {
    return false;
  }
}

function saysNothing(key: string, value: unknown): boolean {
  if (value === null || value === '') return true;
  if (Array.isArray(value)) return value.length === 0;
  if (typeof value === 'object') {
    const members = Object.entries(value);
    return members.every(([name, member]) => saysNothing(COMPLAINT.test(key) ? key : name, member));
  }
  if (COMPLAINT.test(key)) return !value;
  // Cursors, links and counts have no spaces, but an apology under any key does.
  return VERDICT.test(key) ? ALL_IS_WELL.test(String(value)) : !/\s/.test(String(value));
}
