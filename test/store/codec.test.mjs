import assert from 'node:assert/strict';
import { Socket } from 'node:net';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { decode, encode } from '../../dist/src/store/codec.js';

const roundTrip = (value) => decode(encode(value).bytes);

describe('the stored form of a message', () => {
  it('gives back any data as it was', () => {
    const buffer = fc.uint8Array().map((bytes) => Buffer.from(bytes));
    const values = [fc.string({ unit: 'binary' }), fc.double().map((n) => n + 0), fc.bigInt(), fc.boolean(), buffer];
    values.push(fc.date({ noInvalidDate: true }), fc.constantFrom(null, undefined, '\ud800', 'ref', 'buffer'));
    fc.assert(
      fc.property(fc.anything({ values, withMap: true, withSet: true }), (value) =>
        assert.deepEqual(roundTrip(value), value),
      ),
    );
  });

  it('reads format 1', () => {
    const tree = '["object",0,["a",["buffer",1,0,2],"b",["ref",1],"c",["date",2,"5"]]]';
    const bytes = Buffer.concat([Buffer.from([1, 0, 0, 0, tree.length]), Buffer.from(`${tree}hi`)]);
    assert.deepEqual(decode(bytes), { a: Buffer.from('hi'), b: Buffer.from('hi'), c: new Date(5) });
  });

  it('keeps cycles, and stores a shared Buffer once', () => {
    const file = Buffer.alloc(10_000, 1);
    const value = { file, again: [file] };
    value.self = value;
    assert.ok(encode(value).bytes.length < 10_200);
    const copy = roundTrip(value);
    assert.equal(copy.self, copy);
    assert.deepEqual(copy.again[0], file);
  });

  it("takes a Function node's objects for plain data, and __proto__ for a key", () => {
    assert.deepEqual(encode(runInNewContext('({ a: [{ b: new Date(1) }] })')).live, []);
    const copy = roundTrip(JSON.parse('{"__proto__": {"admin": true}}'));
    assert.deepEqual([copy.admin, Object.keys(copy)], [undefined, ['__proto__']]);
  });

  it('puts live values back while they exist, and plain copies after that', () => {
    const value = { socket: new Socket(), call() {}, link: new URL('http://127.0.0.1/a'), error: new TypeError('no') };
    const { bytes, live } = encode(value);
    for (const [key, item] of Object.entries(decode(bytes, live))) assert.equal(item, value[key]);
    assert.deepEqual(decode(bytes), {
      socket: undefined,
      call: undefined,
      link: 'http://127.0.0.1/a',
      error: { name: 'TypeError', message: 'no' },
    });
  });

  it('refuses endless nesting and damaged bytes', () => {
    const deep = Array.from({ length: 201 }).reduce((inner) => [inner], []);
    assert.throws(() => encode(deep), { code: 'MESSAGE_INVALID' });
    assert.throws(() => decode(encode({ a: 1 }).bytes.subarray(0, 9)), { code: 'STORE_DAMAGED' });
    const cut = encode({ a: Buffer.alloc(9) }).bytes.subarray(0, -1);
    assert.throws(() => decode(cut), { code: 'STORE_DAMAGED' });
  });
});
