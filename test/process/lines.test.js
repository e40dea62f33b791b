import { expect } from 'chai';
import fc from 'fast-check';
import { LineSplitter } from '../../out/process/lines.js';

function split(bytes, cuts, maxLength) {
  const splitter = new LineSplitter(maxLength);
  const places = [0, ...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  const lines = places.slice(1).flatMap((end, i) => {
    const chunk = Buffer.from(bytes.subarray(places[i], end));
    const result = splitter.push(chunk);
    chunk.fill(0);
    return result;
  });
  return [...lines, ...splitter.end()];
}

const PIECES = ['\n', '\r\n', '\r', 'a', '0', 'word ', 'é', '€', '😀', '\ufeff', [0xff], [0x80], [0xe2, 0x82]];
const text = fc
  .array(fc.constantFrom(...PIECES), { maxLength: 60 })
  .map((all) => Buffer.concat(all.map((piece) => Buffer.from(piece))));
const cuts = fc.array(fc.nat(), { maxLength: 30 });
const settings = { seed: 1, numRuns: 3000 };

describe('the line splitter', () => {
  it('gives the lines of the whole text, wherever the bytes are cut', () => {
    const property = fc.property(text, cuts, (bytes, cuts) => {
      const expected = bytes.toString().split(/\r?\n/);
      if (expected.at(-1) === '') expected.pop();
      expect(split(bytes, cuts)).to.deep.equal(expected);
    });
    fc.assert(property, settings);
  });

  it('gives the same pieces of long lines wherever the bytes are cut, and harms no character', () => {
    const property = fc.property(text, cuts, fc.integer({ min: 4, max: 12 }), (bytes, cuts, maxLength) => {
      const pieces = split(bytes, cuts, maxLength);
      expect(pieces).to.deep.equal(split(bytes, [], maxLength));
      expect(pieces.join('')).to.equal(bytes.toString().replace(/\r?\n/g, ''));
      for (const piece of pieces) expect(Buffer.byteLength(piece.replaceAll('\ufffd', '?'))).to.be.at.most(maxLength);
    });
    fc.assert(property, settings);
  });

  it('does not cut a line of exactly the limit', () => {
    expect(split(Buffer.from('abcd\r\nabcde\n'), [5], 4)).to.deep.equal(['abcd', 'abcd', 'e']);
  });
});
