import { expect } from 'chai';
import fc from 'fast-check';
import { LineSplitter } from '../../out/process/lines.js';
import { BlockCutter, linesOf, prefixLines } from '../../out/supervisor/output/blocks.js';

describe('blocks of lines', () => {
  it('hold the lines that spawn() would give, wherever the reads were cut', () => {
    const texts = fc.string({ unit: fc.constantFrom('a', 'b', 'é', '€', '😀', '\n', '\r\n'), maxLength: 60 });
    const sizes = fc.array(fc.integer({ min: 1, max: 30 }), { minLength: 1 });
    const check = (text, steps, maxLength) => {
      const bytes = Buffer.from(text);
      const cutter = new BlockCutter(maxLength);
      const blocks = [];
      for (let at = 0, turn = 0; at < bytes.length; turn++) {
        blocks.push(cutter.push(bytes.subarray(at, (at += steps[turn % steps.length]))));
      }
      const splitter = new LineSplitter(maxLength);
      const lines = [...blocks, cutter.end()].filter(Boolean).flatMap(linesOf);
      expect(lines).to.eql([...splitter.push(bytes), ...splitter.end()]);
    };
    fc.assert(fc.property(texts, sizes, fc.integer({ min: 4, max: 40 }), check), { seed: 1, numRuns: 1000 });
  });

  it('share the memory of a large read, also after half a line', () => {
    const cutter = new BlockCutter();
    const chunk = Buffer.from(`st\n${'line\n'.repeat(10_000)}la`);
    cutter.push(Buffer.from('fir'));
    const [first, rest] = cutter.pushInBlocks(chunk);
    expect([first, rest, cutter.end()].join('')).to.equal(`fir${chunk}\n`);
    expect(rest.buffer).to.equal(chunk.buffer);
  });

  it('take any prefix, and keep bytes that are not text', () => {
    const prefixed = prefixLines(Buffer.from([0xff, 10, 10]), '$& é ');
    expect(prefixed).to.eql(Buffer.concat([Buffer.from('$& é '), Buffer.from([0xff]), Buffer.from('\n$& é \n')]));
  });
});
