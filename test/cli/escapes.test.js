import { expect } from 'chai';
import fc from 'fast-check';
import { Scrubber } from '../../out/cli/output/escapes.js';

const scrub = (text) => new Scrubber().scrub(text.replaceAll('^', '\x1b')).replaceAll('\x1b', '^');

describe('a child’s escape codes', () => {
  for (const [what, given, shown] of [
    ['clear no screen', '^c^[2J^[3J^[H[12:00] compiling', '[12:00] compiling'],
    ['move no cursor', '^[1A^[2K^[?25l^[?1049hx\b\x07\x0e\x9b', 'x'],
    ['set no title, clipboard or link', '^]0;title\x07^]52;c;eA==^\\^]8;;http://a^\\text^]8;;^\\', 'text'],
    ['leave of a progress bar its last state', '10%\r50%\r100%\r\n^[31m1^[1G2\r^[K', '100%\n^[31m2^[0m'],
    ['keep colours that they end', '^[32mok^[39m\t^[1mdone^[0m\nplain', '^[32mok^[39m\t^[1mdone^[0m\nplain'],
    [
      'end a colour with its line, and take it up in the next',
      '^[1;31ma\nb^[22m\nc^[m\nd',
      '^[1;31ma^[0m\n^[1;31mb^[22m^[0m\n^[31mc^[m\nd',
    ],
    [
      'carry colours of many numbers',
      '^[38;2;0;0;0;48;5;0ma\nb',
      '^[38;2;0;0;0;48;5;0ma^[0m\n^[38;2;0;0;0;48;5;0mb^[0m',
    ],
  ]) {
    it(what, () => expect(scrub(given)).to.equal(shown));
  }

  it('never leave anything but styles, however they are pieced together', () => {
    const unit = fc.constantFrom(...'\x1b\x1b\x1b[[]]31;mmJHP\\\x07\r\x9b?a');
    const check = (text) => expect(new Scrubber().scrub(text).replace(/\p{Cc}\[[\d;]*m/gu, '')).not.to.match(/\p{Cc}/u);
    fc.assert(
      fc.property(fc.string({ unit, maxLength: 30 }), (text) => void check(text)),
      { seed: 1, numRuns: 2000 },
    );
  });
});
