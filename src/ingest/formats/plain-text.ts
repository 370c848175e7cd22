const COMPLAINT =
  /\b(error|exception|invalid|denied|forbidden|unauthori[sz]ed|not (found|allowed|authori[sz]ed)|fail(ed|ure)|exceeded|expired|too many|try (again|later)|unavailable|timed? ?out|bad (request|gateway)|sorry|traceback|truncated)\b/i;

/** Whether a line of words reports a failure. */
export function isComplaint(line: string): boolean {
  return COMPLAINT.test(line);
}
