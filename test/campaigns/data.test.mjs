import assert from 'node:assert/strict';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { compileConditions } from '../../dist/src/campaigns/conditions.js';
import { Collections } from '../../dist/src/campaigns/data/collections.js';
import { importCsv } from '../../dist/src/campaigns/data/csv-import.js';
import { CampaignRig } from '../support/campaign-rig.mjs';
import { openStore } from '../support/databases.mjs';

let names = 0;
async function imported(collections, file, options = {}) {
  const name = `c${++names}`;
  const report = await importCsv(collections, name, Buffer.from(file), options);
  return { ...report, records: (await collections.list(name, { page: 1, limit: 200 })).data };
}

describe('importing CSV', () => {
  let collections;
  beforeEach(() => (collections = new Collections(openStore(), 'tenant')));

  const CLEAN =
    'email,firstName,phone,spent,joined,active\na@example.test,Zoë,+351912345678,1234.5,2026-01-31,true\nb@example.test,"Lee, Jr.",0171234567,7,2026-02-01,false\n';
  const SAVED =
    'Customers 2026;;;;;\r\n;;;;;\r\n E-Mail ;First Name;PHONE;Spent;Joined;Active\r\na@example.test ;Zoë;="+351912345678";1.234,50;31.01.2026;WAHR\r\n\r\nb@example.test;Lee, Jr.;\'0171234567;7;01.02.2026;FALSCH\r\n;;;;;\r\n';
  const RECORDS = [
    {
      email: 'a@example.test',
      firstName: 'Zoë',
      phone: '+351912345678',
      spent: 1234.5,
      joined: '2026-01-31',
      active: true,
    },
    {
      email: 'b@example.test',
      firstName: 'Lee, Jr.',
      phone: '0171234567',
      spent: 7,
      joined: '2026-02-01',
      active: false,
    },
  ];

  for (const [how, file] of Object.entries({
    clean: CLEAN,
    'with a mark and old line ends': `\ufeff${CLEAN.replaceAll('\n', '\r')}`,
    'under a title, with semicolons and local forms': SAVED,
    'in Windows-1252': iconv.encode(SAVED, 'windows-1252'),
    'in UTF-16 with tabs': iconv.encode(SAVED.replaceAll(';', '\t'), 'utf-16le', { addBOM: true }),
    'with a declared separator': `sep=|\n${SAVED.replaceAll(';', '|')}`,
    'with an exponent': CLEAN.replace('1234.5', '1.2345E+03'),
    'with American dates': CLEAN.replace('2026-01-31', '1/31/26').replace('2026-02-01', '2/1/26'),
  }))
    it(`reads a file ${how}`, async () => assert.deepEqual((await imported(collections, file)).records, RECORDS));

  it('says when it has guessed an encoding, and takes another', async () => {
    const stray = await imported(
      collections,
      Buffer.concat([Buffer.from('id,name\n1,Zoë Müller\n2,'), Buffer.from([0xe9])]),
    );
    assert.deepEqual([stray.records[0].name, stray.warnings.length], ['Zoë Müller', 1]);
    const file = iconv.encode('id;name\n1;Жанна', 'windows-1251');
    assert.match((await imported(collections, file)).warnings[0], /Windows-1252. If "Æàííà" looks wrong/);
    assert.equal((await imported(collections, file, { encoding: 'Windows-1251' })).records[0].name, 'Жанна');
  });

  it('refuses, before storing anything, what could be read in two ways or not at all', async () => {
    for (const [file, cause] of [
      ['id,day\n1,01/02/2026', /01\/02\/2026 could be two different days/],
      ['id;sum\n1;1.234', /1.234 could be thousands or a fraction/],
      ['id,name\n1,a\n2,"b\n3,c', /past line \d.*quote/],
      ['a@example.test,A\nb@example.test,B', /no header/],
      ['name,Name\na,b', /both called "name"/],
      ['name,town\na,b', /no field id, email or phone.*name, town/],
      ['PK\x03\x04', /workbook/],
      ['', /empty/],
    ])
      await assert.rejects(imported(collections, file), cause);
    assert.deepEqual(await collections.all(), []);
    assert.equal(
      (await imported(collections, 'id,day\n1,01/02/2026', { dateOrder: 'mdy' })).records[0].day,
      '2026-01-02',
    );
  });

  it('reports bad rows by their lines, and keeps the others', async () => {
    const { problems, records } = await imported(collections, 'id,phone\n"1\n1",1\n\n2,"3,51912E+11"\n,5\n4,5,6\n5,07');
    assert.deepEqual(
      problems.map(({ line, message }) => `${line} ${/lost|blank|more cells/.exec(message)}`),
      ['5 lost', '6 blank', '7 more cells'],
    );
    assert.equal(records.length, 2);
  });

  it('gives back any text that a spreadsheet has quoted', async () => {
    const text = fc.string({ unit: fc.constantFrom(...'ab ,;\t|"\né='), minLength: 1 }).map((value) => `x${value}y`);
    const property = fc.asyncProperty(
      fc.array(text, { minLength: 1, maxLength: 5 }),
      fc.constantFrom(',', ';', '\t'),
      async (notes, separator) => {
        const rows = notes.map((note, id) => `${id}${separator}"${note.replaceAll('"', '""')}"`);
        const { records } = await imported(collections, [`id${separator}note`, ...rows].join('\r\n'));
        assert.deepEqual(
          records.map(({ note }) => note),
          notes,
        );
      },
    );
    await fc.assert(property, { numRuns: 80 });
  });
});

describe('records', () => {
  it('merge by key, keep their types, and are refused one by one', async () => {
    const collections = new Collections(openStore(), 'tenant');
    await collections.upsert('c', [
      { email: 'A@example.test', phone: 15550100001, age: 30, at: new Date(0), tags: ['x'] },
    ]);
    const problems = await collections.upsert('c', [
      { Email: ' a@example.test', AGE: '31' },
      { email: 'b@example.test', age: 'old', extra: 1 },
      { age: 1 },
      'text',
      { email: 'c@example.test', note: 'x'.repeat(65_536) },
    ]);
    assert.deepEqual(
      problems.map((problem) => problem && /not a number|blank|an object|longer/.exec(problem)[0]),
      [undefined, 'not a number', 'blank', 'an object', 'longer'],
    );
    assert.deepEqual((await collections.list('c', { page: 1, limit: 9 })).data, [
      { email: 'a@example.test', phone: '15550100001', age: 31, at: '1970-01-01T00:00:00.000Z', tags: ['x'] },
    ]);
    assert.equal((await collections.get('c')).fields.map(({ type }) => type).join(), 'string,string,number,date,json');
  });

  it('are listed by key or address, and take a country code for national numbers', async () => {
    const contacts = [
      { id: 1, phone: '07700 900001' },
      { id: 2, phone: '+44 7700 900002' },
      { id: 3, phone: '+447700900003' },
    ];
    const rig = await CampaignRig.start({ contacts, settings: { countryCode: '+44' } });
    rig.accounts = [{ name: 'sms', platform: 'sms' }];
    await rig.addRule({ target: { mode: 'list', identifiers: [1, '+447700900003', '9'] } }, { platform: 'sms' });
    await rig.addRule(
      { target: { mode: 'list', identifiers: ['0044 7700 900001', '7700-900004'] } },
      { platform: 'sms', collectionName: null },
    );
    assert.deepEqual(await rig.counts(), { sent: 3, notFound: 1, cooldown: 1 });
    assert.deepEqual(
      rig.emitted.map(({ to }) => to),
      ['+447700900001', '+447700900003', '+447700900004'],
    );
  });
});

describe('conditions', () => {
  const TYPES = { n: 'number', s: 'string', d: 'date', b: 'boolean' };
  const moment = { now: Date.parse('2026-03-10T23:30Z'), timezone: 'Europe/Berlin' };
  const test = (field, operator, value) =>
    compileConditions({ conditions: [{ field, operator, value }] }, (path) => TYPES[path], moment);

  it('compare by the type of their field', () => {
    for (const [field, operator, value, passing, failing] of [
      ['n', 'gt', '9', 10, 9],
      ['n', 'lte', 0, 0, null],
      ['n', 'in', '1, 2', 2, 12],
      ['s', 'eq', ' Gold', 'gold', 'golden'],
      ['s', 'neq', 'gold', null, 'GOLD'],
      ['s', 'gt', '10', '100', '9'],
      ['s', 'contains', 'É', 'café', 'cafe'],
      ['s', 'not_in', ['a', 'b'], 'c', 'b'],
      ['s', 'exists', undefined, '0', ' '],
      ['b', 'eq', 'no', false, null],
      ['d', 'eq', '2026-03-11', '2026-03-10T23:00:00.000Z', '2026-03-10T22:59:00.000Z'],
      ['d', 'within_last_days', 1, '2026-03-10', '2026-03-09'],
      ['d', 'older_than_days', 2, '2026-03-08T23:30:00.000Z', '2026-03-08T23:31:00.000Z'],
      ['d', 'within_next_days', '7', '2026-03-18', '2026-03-10'],
      ['untyped', 'gte', '10', '100', '9'],
      ['tags', 'eq', 'vip', ['new', 'vip'], []],
    ])
      assert.deepEqual(
        [passing, failing].map((found) => test(field, operator, value)({ [field]: found })),
        [true, false],
        `${field} ${operator}`,
      );
  });

  it('refuse what cannot be meant', () => {
    assert.throws(() => test('n', 'gt', 'many'), /"n": "many" is not a number/);
    assert.throws(() => test('s', 'neq', ''), /needs a value/);
    assert.throws(() => test('s', 'older_than_days', 1), /does not work on a string/);
    assert.throws(() => test('d', 'lt', '01/02/2026'), /not a clear date/);
  });
});
