export interface FormulaOptions {
  /** Guard every text that starts as a formula does. */
  readonly escapeFormulas?: boolean;
  /** If given, text that a spreadsheet would run is guarded, and this is told so in the end. */
  onGuarded?(warning: string): void;
}

/** What starts a formula, as OWASP's page on CSV injection lists it, and the same after spaces. */
const FORMULA_START = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;

/** After a sign or `@`, only these make more of a text than a number, a name or an error. */
const RUNNING_PARTS = [
  // A function call. With a space before the bracket it is mostly prose, so an argument must follow.
  /\p{L}[\d._]{0,9}(?:\(|\s+\(\s*(?:"|\$?[A-Z]{1,3}\$?\d))/u,
  // A command, as in cmd|'/c calc'!A0, or a cell of another sheet or file.
  /\|[^|!]*!|!\$?[A-Za-z]{1,3}\$?\d/,
  // Arithmetic, but not the dashes and slashes of a phone number.
  /^.[\d.,\s()]+[+*^&][-\d.,\s()+*^&/]+$/,
  // The same with cells, as in +A1*2 and -1+B2.
  /^.\$?[A-Z]{1,3}\$?\d+\s*[+*^&]|^.[\d.,\s()]+[+*^&]\s*\$?[A-Z]{1,3}\$?\d/,
];

export function startsLikeFormula(text: string): boolean {
  return FORMULA_START.test(text);
}

/** Whether a spreadsheet would compute something from this text. `+47 555`, `-5`, `@name` and `=>` are safe. */
export function wouldRun(text: string): boolean {
  if (!startsLikeFormula(text)) return false;
  const plain = text.normalize('NFKC').trimStart();
  if (plain.startsWith('=')) return /[\p{L}\d"]/u.test(plain);
  return /^[-+@]/.test(plain) && RUNNING_PARTS.some((part) => part.test(plain));
}
