import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { chooseLifetime, isFresh } from '../../src/cache/lifetime/lifetime.js';
import { cacheSettings, DAY, MINUTE } from './support.js';

const NOW = Date.parse('2025-03-15T12:00Z');
const SECONDS = { today_data: 900, historical_data: Infinity, default: 300, POST: 0 };

function choose({ url = 'https://api.test/', rules, ...facts }) {
  const settings = cacheSettings();
  const all = { method: 'GET', login: false, now: NOW, timeZone: 'UTC', ...facts };
  return chooseLifetime(
    { ...all, url: new URL(url, 'https://api.test/') },
    { ...settings, rules: { ...settings.rules, ...rules } },
  );
}

const ORDER = [
  [{ clause: 60, method: 'DELETE', login: true, endpointSeconds: 5 }, 60, 'CACHE clause'],
  [{ clause: 0, url: '?date=2020-01-01' }, 0, 'CACHE clause'],
  [{ login: true, endpointSeconds: 5 }, 0, 'login'],
  ...['PUT', 'PATCH', 'DELETE'].map((method) => [{ method, endpointSeconds: 5, url: '?date=2020-01-01' }, 0, method]),
  [{ endpointSeconds: 5, url: '?date=2025-03-15' }, 5, 'cache_ttl'],
  [{ endpointSeconds: 5, method: 'POST' }, 5, 'cache_ttl'],
  [{ endpointSeconds: 0 }, 0, 'cache_ttl'],
  [{ url: 'https://prod.test/?date=2025-03-15' }, 900, 'today_data'],
  [{ url: 'https://prod.test/?date=2025-03-14' }, Infinity, 'historical_data'],
  [{ url: 'https://api.PROD.test/' }, 3600, 'production_url'],
  [{ url: 'https://production.test:8443/' }, 3600, 'production_url'],
  [{ url: 'https://staging.test/' }, 300, 'staging_url'],
  [{ url: 'https://products.test/prod?env=production' }, 300, 'default'],
  [{ url: 'https://non-prod.test/' }, 300, 'default'],
  [{ url: 'https://prod.test/', method: 'post' }, 0, 'POST'],
  [{ url: 'https://prod.test/?date=2025-03-14', rules: { historical_data: 0 } }, 3600, 'production_url'],
  [{ url: '?date=2025-03-15', rules: { today_data: 0 } }, 300, 'default'],
  [{ url: '?date=2025-03-14', rules: { historical_data: 60 } }, 60, 'historical_data'],
];
for (const [facts, seconds, rule] of ORDER) {
  test(`${JSON.stringify(facts)} falls under ${rule}`, () => {
    const lifetime = choose(facts);
    assert.equal([lifetime.seconds, lifetime.rule], [seconds, rule]);
  });
}

const QUERIES = {
  today_data: `
    date=2025-03-15  day=2025-03-15T09:00:00Z  from=2025-03-01&to=2025-03-15  start=2025-03-15&end=2025-03-20
    date=2025-03-14&date=2025-03-15`,
  historical_data: `
    date=2025-03-14  day=2024-02-29  as_of=2020-01-01  asOf=2020-01-01  trade_date=2020-01-01  tradeDate=2020-01-01
    DATE=2020-01-01  filter[date]=2020-01-01  date=2020-01-01&date=2020-01-02  date=2020-01-01T10%3A00%3A00%2B02%3A00
    from=2020-01-01&to=2020-02-01  start_date=2020-01-01&end_date=2020-01-01  startDate=2020-01-01&endDate=2020-02-01
    since=2020-01-01&until=2020-02-01  created[gte]=2020-01-01&created[lt]=2020-02-01  datefrom=2020-01-01&dateto=2020-02-01
    min_date=2020-01-01&max_date=2020-02-01  from=USD&to=EUR&date=2020-01-01  date=2020-01-01&start=0&limit=10
    date=2020-01-01&api-version=2099-01-01  from=2020-01-01&to=2020-02-01&period=day`,
  default: `
    since=2020-01-01  min_date=2020-01-01  created[gte]=2020-01-01  api-version=2020-01-01  api-version=2025-03-15
    since=2025-03-15  from=2020-01-01  to=2020-01-01  end_date=2020-01-01  updated=2020-01-01  birth_date=2020-01-01
    date=2025-03-16  from=2020-01-01&to=2025-04-01  from=2020-02-01&to=2020-01-01  from=2020-01-01&to=now
    from=2020-01-01&to=  created_after=2020-01-01&updated_before=2020-02-01  date=2023-02-29  date=2020-13-01
    date=20200101  date=01/02/2020  date=2020-01  date=gte.2020-01-01  date=>2020-01-01  date=2020-01-01..
    date>=2020-01-01  date!=2020-01-01  date[ne]=2020-01-01  date[gt]=2020-01-01  date=2020-01-01&days=9999
    date=2020-01-01&date=latest  date=2020-01-01&since=2019-01-01  date=2020-01-01&compare=2025-06-01
    date=2020-01-01&compare=today  q=date:2020-01-01  date=2020-01-01x  date=2025-03-14T23:00:00-14:00
    from=2020-01-01&to=2020-02-01&to=2099-01-01  x=1#date=2020-01-01`,
};
const BODIES = {
  today_data: ['{"date": "2025-03-15"}', 'day=2025-03-15'],
  historical_data: [
    '{"date": "2020-01-01"}',
    'from=2020-01-01&to=2020-01-31',
    '{"query": "query($date: Date) { rates(date: $date) }", "variables": {"date": "2020-01-01"}}',
    '{"query": {"range": {"at": {"gte": "2020-01-01", "lte": "2020-02-01"}}}}',
  ],
  POST: [
    '{"since": "2020-01-01"}',
    '{"order": {"date": "2020-01-01"}}',
    '{"from": "2020-01-01", "to": null}',
    '{"date": ["2020-01-01", "2099-01-01"]}',
    '{"query": "mutation($date: Date) { close(date: $date) }", "variables": {"date": "2020-01-01"}}',
    '{"query": {"bool": {"must_not": {"range": {"at": {"gte": "2020-01-01", "lte": "2020-02-01"}}}}}}',
    '<date>2020-01-01</date>',
    '{"date": "2020-01-01"',
    `${'['.repeat(5000)}{"date": "2020-01-01"}${']'.repeat(5000)}`,
  ],
};
const DATED = [
  ...Object.entries(QUERIES).flatMap(([rule, list]) =>
    list
      .trim()
      .split(/\s+/)
      .map((query) => [{ url: `?${query}` }, rule]),
  ),
  ...Object.entries(BODIES).flatMap(([rule, list]) => list.map((body) => [{ method: 'POST', body }, rule])),
  [{ url: '/rates/2020-01-01' }, 'default'],
];
for (const [facts, rule] of DATED) {
  test(`${(facts.url ?? facts.body).slice(0, 120)} falls under ${rule}`, () => {
    const lifetime = choose(facts);
    assert.equal([lifetime.rule, lifetime.seconds], [rule, SECONDS[rule]]);
  });
}

/** A zone, a day, and the instant at which that day has ended both there and in UTC. */
const DAY_ENDS = [
  ['UTC', '2025-03-14', '2025-03-15T00:00Z'],
  ['Pacific/Kiritimati', '2025-03-14', '2025-03-15T00:00Z'],
  ['Asia/Kolkata', '2024-12-31', '2025-01-01T00:00Z'],
  ['America/Los_Angeles', '2025-03-08', '2025-03-09T08:00Z'],
  ['America/Los_Angeles', '2025-03-09', '2025-03-10T07:00Z'],
  ['America/St_Johns', '2025-01-10', '2025-01-11T03:30Z'],
  ['Pacific/Pago_Pago', '2024-02-29', '2024-03-01T11:00Z'],
  // The clocks skip midnight, and then go back an hour from it.
  ['America/Santiago', '2024-09-07', '2024-09-08T04:00Z'],
  ['America/Santiago', '2024-04-06', '2024-04-07T04:00Z'],
];
for (const [zone, day, end] of DAY_ENDS) {
  test(`in ${zone}, ${day} is past from ${end}`, () => {
    const endedAt = Date.parse(end);
    process.env.TZ = zone;
    for (const timeZone of [zone, undefined]) {
      const at = (now) => choose({ url: `?date=${day}`, timeZone, now });
      assert.is(at(endedAt - 1).rule, 'today_data');
      const { seconds, rule, notBefore } = at(endedAt);
      assert.equal([seconds, rule, notBefore], [Infinity, 'historical_data', endedAt]);
      assert.not(isFresh({ createdAt: endedAt - 1 }, at(endedAt + DAY), endedAt + DAY));
      assert.ok(isFresh({ createdAt: endedAt }, at(endedAt + DAY), endedAt + 9999 * DAY));
    }
  });
}

test('a day that has begun only locally is today', () => {
  assert.is(choose({ url: '?date=2025-03-16', timeZone: 'Pacific/Kiritimati' }).rule, 'today_data');
});

test('in an unknown zone no date earns anything', () => {
  assert.is(choose({ url: '?date=2020-01-01', timeZone: 'Mars/Olympus' }).rule, 'default');
});

test('an entry is fresh while its age is under the lifetime that is asked for', () => {
  const cases = [
    [0, 60, true],
    [MINUTE - 1, 60, true],
    [MINUTE, 60, false],
    [0, 0, false],
    [9999 * DAY, Infinity, true],
    [-1000, 60, true],
    [-DAY, 60, false],
  ];
  for (const [age, seconds, fresh] of cases) {
    assert.is(isFresh({ createdAt: NOW - age }, { seconds, rule: '' }, NOW), fresh, `${age} ms of ${seconds} s`);
  }
});

test.run();
