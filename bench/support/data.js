import { closeSync, existsSync, mkdirSync, openSync, renameSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { columnLetters, workbookFiles, zip } from '../../test/support/archives.js';
import { KEPT } from './place.js';

const SYMBOLS = ['AAPL', 'MSFT', 'NVDA', 'AMZN', 'GOOG', 'META', 'TSLA', 'JPM', 'XOM', 'UNH', 'NOVO', 'ASML'];
const DESKS = ['Rates', 'Credit', 'Equities', 'Commodities'];
const TAGS = ['algo', 'block', 'dark', 'voice', 'retail'];
const FLAT = ['id', 'executed_at', 'symbol', 'side', 'quantity', 'price', 'venue', 'settled'];

/** The query of every job on the trades. Prices are summed in cents, so that all sides agree to the last digit. */
export const groupBy = (from) =>
  `SELECT symbol, count(*) AS trades, CAST(sum(quantity) AS BIGINT) AS quantity,
     CAST(sum(round(price * 100)) AS BIGINT) AS cents FROM ${from} GROUP BY symbol ORDER BY symbol`;

export function* trades(count) {
  let state = 20240327;
  const draw = (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
  const pick = (list) => list[draw(list.length)];
  for (let id = 1; id <= count; id++) {
    yield {
      id,
      executed_at: new Date(Date.UTC(2024, 0, 1) + id * 7000 + draw(7000)).toISOString(),
      symbol: pick(SYMBOLS),
      side: pick(['buy', 'sell']),
      quantity: 1 + draw(5000),
      price: (1000 + draw(90000)) / 100,
      venue: pick(['XNYS', 'XNAS', 'XLON', 'XETR']),
      settled: draw(4) > 0,
      trader: { id: draw(900), name: `trader-${draw(900)}`, desk: pick(DESKS) },
      tags: Array.from({ length: draw(4) }, () => pick(TAGS)),
    };
  }
}

function* joined(before, items, write, between, after) {
  let separator = before;
  for (const item of items) {
    yield separator + write(item);
    separator = between;
  }
  yield after;
}

const enveloped = (count) => joined(`{"count":${count},"data":[`, trades(count), JSON.stringify, ',', ']}');
const flat = (trade) => Object.fromEntries(FLAT.map((name) => [name, trade[name]]));

/** Harder on the scanner: computed floats, nulls, escapes, text beyond ASCII, and few repeated values. */
const varied = ({ id, executed_at, symbol, quantity, price, trader, tags }) => ({
  id,
  reference: (id * 2654435761).toString(36),
  executed_at: executed_at.replace(/\.\d+/, ''),
  symbol,
  quantity,
  price,
  fee: price / 7,
  note: [null, null, `"${trader.desk}"\nZürich`][quantity % 3],
  trader: { name: `${trader.name}-${trader.id}` },
  tags,
});

function toXml(value, name) {
  if (Array.isArray(value)) return value.map((item) => toXml(item, name)).join('');
  const inside = typeof value === 'object' ? Object.entries(value).map(([key, member]) => toXml(member, key)) : [value];
  return `<${name}>${inside.join('')}</${name}>`;
}

/** As Excel writes one: texts by their number, and times as days with a style. */
function tradesWorkbook(count) {
  const texts = new Map();
  const cell = (value, place) => {
    if (value instanceof Date) return `<c r="${place}" s="1"><v>${value / 86_400_000 + 25_569}</v></c>`;
    if (typeof value === 'number') return `<c r="${place}"><v>${value}</v></c>`;
    if (typeof value === 'boolean') return `<c r="${place}" t="b"><v>${Number(value)}</v></c>`;
    return `<c r="${place}" t="s"><v>${texts.get(value) ?? texts.set(value, texts.size).size - 1}</v></c>`;
  };
  const row = (values, number) =>
    `<row r="${number}">${values.map((value, column) => cell(value, columnLetters(column) + number)).join('')}</row>`;
  const rows = [row(FLAT, 1)];
  for (const trade of trades(count))
    rows.push(row(Object.values({ ...flat(trade), executed_at: new Date(trade.executed_at) }), trade.id + 1));
  return zip({
    ...workbookFiles({ Trades: [[{ value: 0, format: 22 }]] }),
    'xl/worksheets/sheet0.xml': `<worksheet><sheetData>${rows.join('')}</sheetData></worksheet>`,
    'xl/sharedStrings.xml': `<sst>${[...texts.keys()].map((text) => `<si><t>${text}</t></si>`).join('')}</sst>`,
  });
}

const FILES = {
  'trades.xml': () => joined('<trades>', trades(400_000), (trade) => toXml(trade, 'trade'), '\n', '</trades>'),
  'sheet.xlsx': () => [tradesWorkbook(500_000)],
  'sheet.json': () => joined('[', trades(500_000), (trade) => JSON.stringify(flat(trade)), ',', ']'),
  'array.json': () => joined('[', trades(400_000), JSON.stringify, ',', ']'),
  'varied.json': () => joined('[', trades(400_000), (trade) => JSON.stringify(varied(trade)), ',', ']'),
  'long.json': () => joined('[', trades(4_000_000), JSON.stringify, ',', ']'),
  'envelope.json': () => enveloped(400_000),
  'large.json': () => enveloped(4_000_000),
  'flat.csv': () => joined(`${FLAT}\n`, trades(400_000), (trade) => FLAT.map((name) => trade[name]).join(), '\n', '\n'),
  'keyed.json': () =>
    joined('[', trades(1_000_000), ({ id, price }) => JSON.stringify({ id, by: { [`u${id}`]: price } }), ',', ']'),
};

/** Makes one of the seeded files unless it is there already, and gives its URL. */
export function served(place, name) {
  const path = join(KEPT, name);
  if (!existsSync(path)) {
    mkdirSync(KEPT, { recursive: true });
    const temporary = `${path}.${process.pid}`;
    const descriptor = openSync(temporary, 'w');
    let pending = '';
    for (const piece of FILES[name]()) {
      if (typeof piece !== 'string') writeSync(descriptor, piece);
      else pending += piece;
      if (pending.length < 1 << 20) continue;
      writeSync(descriptor, pending);
      pending = '';
    }
    writeSync(descriptor, pending);
    closeSync(descriptor);
    renameSync(temporary, path);
  }
  return `${place.url}/files/${name}`;
}
