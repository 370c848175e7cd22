export const MAIN_NAMESPACE = 'http://schemas.openxmlformats.org/spreadsheetml/2006/main';
export const HEADER_STYLE = 1;
export const TEXT_STYLE = 2;

/** The default, then the two above. The number format 49 is text, under which a cell stays text when it is edited. */
const FIXED_STYLES = [styleXml(0), styleXml(49, 1), styleXml(49)];
/** Lower numbers are for built-in formats. */
const FIRST_FORMAT_ID = 164;

/** A workbook's cell styles: one for each number format that its cells turn out to need. */
export class Styles {
  readonly #formats: string[] = [];

  /** The number of the style that has this format. */
  of(format: string): number {
    if (format === 'General') return 0;
    if (!this.#formats.includes(format)) this.#formats.push(format);
    return FIXED_STYLES.length + this.#formats.indexOf(format);
  }

  xml(): string {
    const list = (name: string, items: readonly string[]): string =>
      items.length > 0 ? `<${name} count="${items.length}">${items.join('')}</${name}>` : '';
    const formats = this.#formats.map(
      (code, at) => `<numFmt numFmtId="${FIRST_FORMAT_ID + at}" formatCode="${code}"/>`,
    );
    const fonts = ['', '<b/>'].map((bold) => `<font>${bold}<sz val="11"/><name val="Calibri"/></font>`);
    const fills = ['none', 'gray125'].map((pattern) => `<fill><patternFill patternType="${pattern}"/></fill>`);
    const lists = [
      list('numFmts', formats),
      list('fonts', fonts),
      list('fills', fills),
      list('borders', ['<border/>']),
      list('cellStyleXfs', ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>']),
      list('cellXfs', [...FIXED_STYLES, ...this.#formats.map((_, index) => styleXml(FIRST_FORMAT_ID + index))]),
      list('cellStyles', ['<cellStyle name="Normal" xfId="0" builtinId="0"/>']),
    ];
    return `<styleSheet xmlns="${MAIN_NAMESPACE}">${lists.join('')}</styleSheet>`;
  }
}

function styleXml(formatId: number, fontId = 0): string {
  return `<xf numFmtId="${formatId}" fontId="${fontId}" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1"/>`;
}
