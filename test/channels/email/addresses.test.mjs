import assert from 'node:assert/strict';
import fc from 'fast-check';
import { parseAddresses } from '../../../dist/src/channels/email/addresses.js';

const read = (value) =>
  parseAddresses(value, 'msg.to').map(({ name, address }) => (name ? `${name}|${address}` : address));

describe('email addresses', () => {
  for (const [typed, expected] of [
    ['a@x.test, b@x.test;c@x.test\r\nd@x.test\n', ['a@x.test', 'b@x.test', 'c@x.test', 'd@x.test']],
    [
      ['a@x.test; b@x.test', { name: 'C\r\nD', address: ' c@x.test ' }, null, ''],
      ['a@x.test', 'b@x.test', 'C D|c@x.test'],
    ],
    ['"Lovelace, Ada; \\"AL\\"" <ada@x.test>, Bo < bo@x.test >', ['Lovelace, Ada; "AL"|ada@x.test', 'Bo|bo@x.test']],
    ["\ufeff\u00a0O'Neil+tag@X.TEST\u200b ;;", ["O'Neil+tag@x.test"]],
    ['mailto:a@x.test, "b@x.test", \'c@x.test\' <c@x.test>', ['a@x.test', 'b@x.test', "'c@x.test'|c@x.test"]],
    ['José <josé@bücher.test>, root@localhost', ['José|josé@xn--bcher-kva.test', 'root@localhost']],
    [' ', []],
  ]) {
    it(`reads ${JSON.stringify(typed)}`, () => assert.deepEqual(read(typed), expected));
  }

  for (const typed of [
    'ada',
    'a@',
    'a@x.test b@x.test',
    'a@x.test <b@x.test>',
    '<a@x.test> <b@x.test>',
    'Lovelace, Ada <a@x.test>',
    'a@x.test\r\nBcc: b@x.test',
    { address: 'a@x.test\r\nBcc: b@x.test' },
    `${'a'.repeat(250)}@x.test`,
    7,
    {},
    '"'.repeat(100_001),
  ]) {
    it(`refuses ${JSON.stringify(typed).slice(0, 50)}`, () =>
      assert.throws(() => read(typed), { code: 'RECIPIENT_INVALID', message: /^msg\.to: / }));
  }

  it('finds every address of a list, whatever the names and separators', () => {
    const person = fc.record({
      name: fc.string({ maxLength: 20 }).map((name) => name.trim()),
      address: fc.emailAddress(),
    });
    fc.assert(
      fc.property(fc.array(person), fc.constantFrom(',', ' ; ', '\n', ',\r\n'), (people, separator) => {
        fc.pre(
          people.every(({ address }) => address.length < 200 && !address.includes('@xn--') && !/^'.*'$/.test(address)),
        );
        const typed = people.map(({ name, address }) => `"${name.replace(/["\\]/g, '\\$&')}" <${address}>`);
        assert.deepEqual(
          parseAddresses(typed.join(separator), 'To'),
          people.map((one) => ({ ...one })),
        );
      }),
    );
  });

  it('never gives a line break, whatever it is given', () => {
    const piece = fc.constantFrom('a', '@', 'x.test', '<', '>', '"', '\\', ' ', '\r', '\n', '\0', ',', 'a@x.test');
    fc.assert(
      fc.property(fc.string({ unit: piece, maxLength: 8 }), (typed) => {
        try {
          assert.doesNotMatch(read(typed).join(), /[\r\n\0]/);
        } catch (error) {
          assert.equal(error.code, 'RECIPIENT_INVALID');
        }
      }),
      { numRuns: 3000 },
    );
  });
});
