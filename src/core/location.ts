import type { Location, Span } from './error.js';

/** Where a span of `text` is, for an error's excerpt. An empty span is widened to the word or string that starts there. */
export function locate(file: string, text: string, span: Span): Location {
  const before = text.slice(0, span.start).split(/\r\n|\r|\n/);
  const lead = before.at(-1) ?? '';
  const rest = /[^\r\n]*/y;
  rest.lastIndex = span.start;
  const tail = rest.exec(text)?.[0] ?? '';
  const marked =
    span.end > span.start ? tail.slice(0, span.end - span.start) : /^(?:[\w.]+|'[^']*'|"[^"]*")/.exec(tail)?.[0];
  return {
    file,
    line: before.length,
    column: [...lead].length + 1,
    length: [...(marked || ' ')].length,
    text: lead + tail,
  };
}
