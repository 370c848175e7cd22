/** Row numbers as bits, the first row in the highest bit, as DuckDB's BIT has them. */
export class RowSet {
  readonly bits: Buffer;
  size = 0;

  constructor(rows: number) {
    this.bits = Buffer.alloc((rows >> 3) + 1);
  }

  add(row: number): void {
    if (!this.has(row)) this.size++;
    this.bits[row >> 3] = (this.bits[row >> 3] as number) | (0x80 >> (row & 7));
  }

  has(row: number): boolean {
    return ((this.bits[row >> 3] as number) & (0x80 >> (row & 7))) !== 0;
  }
}
