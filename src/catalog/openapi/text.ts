// A document is untrusted. All of its text passes through this file on its way to SQL, a comment or the terminal.
import { percentEncode } from '../../transpile/clauses/placement.js';
import { textOf } from './document.js';

const INVISIBLE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu;

/** The first paragraph of a description, on one line, without markup and without anything that sqlx would act on. */
export function prose(value: unknown, width = 200): string {
  const start = textOf(value)
    .slice(0, width * 3)
    .trim();
  const text = /[^ -~]|[<[$@#]| {2}/.test(start) ? cleaned(start) : start;
  const wordEnd = text.lastIndexOf(' ', width);
  return text.length > width ? `${text.slice(0, wordEnd > width / 2 ? wordEnd : width)}...` : text;
}

function cleaned(text: string): string {
  const [paragraph = ''] = text.split(/\n\s*\n|<\/p>/, 1);
  return (
    paragraph
      .replace(/<\/?(?:p|br|a|b|i|em|strong|code|ul|li|div|span)\b[^<>]*>/gi, ' ')
      .replace(/\[([^[\]]*)\]\([^()]*\)/g, '$1')
      .replace(INVISIBLE, ' ')
      .replace(/\s+/g, ' ')
      // These would start a variable, a template or a local table.
      .replace(/[$@](?=\{)|#(?=!)/g, '$& ')
      .trim()
  );
}

/** Whether a name or a value can stand between quotes as it is. */
export function isPlain(text: string): boolean {
  return text !== '' && text.length <= 200 && text.search(INVISIBLE) < 0 && !/[$@]\{/.test(text);
}

/** A piece of a URL's path, which cannot hold a placeholder or start one with what follows it. */
export function pathText(text: string): string {
  return text.replace(/[^!-~]+|["<>\\^`{|}]|\$$/g, percentEncode);
}

/** `orderId` and `Order-ID` give `order_id`. */
export function snakeCase(name: string): string {
  return name
    .slice(0, 200)
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/([a-z\d])([A-Z])|([A-Z])([A-Z][a-z]{2})/g, '$1$3_$2$4')
    .toLowerCase()
    .replace(/[^a-z\d]+/g, '_')
    .replace(/^_|_$/g, '');
}

export function lettersOf(name: string): string {
  return name.toLowerCase().replace(/[^a-z\d]+/g, '');
}

export function singular(name: string): string {
  if (/(?:ss|us|sis|alias|series|news|\bdns)$/.test(name) || name.length < 3) return name;
  return name.replace(/(?<!mov|cook)ies$/, 'y').replace(/(?<=ss|x|[tnr]ch|sh|status|alias)es$|s$/, '');
}
