// relay.js evisor|node PAIRS: a ring of socket pairs, a tenth of which hold a byte that each reader passes on.
// Microseconds for each hop.
import { Socket } from 'node:net';
import { io, read, READ, socketPair, write } from 'evisor';
import { median, microsEach, repeat, report } from '../lib/trial.js';

const HOPS = 100_000;
const pairs = Array.from({ length: Number(process.argv[3]) }, socketPair);
const byte = Buffer.alloc(1);
let left;
let done;

pairs.forEach(([readEnd], index) => {
  const [, next] = pairs[(index + 1) % pairs.length];
  if (process.argv[2] === 'evisor') {
    io(readEnd, READ, () => {
      read(readEnd, byte);
      write(next, byte);
      if (--left === 0) done();
    });
  } else {
    const writer = new Socket({ fd: next, readable: false });
    new Socket({ fd: readEnd, writable: false }).on('data', (bytes) => {
      writer.write(bytes);
      if ((left -= bytes.length) <= 0) done();
    });
  }
  if (index % 10 === 0) write(pairs[index][1], byte);
});

const pass = () => new Promise((resolve) => ([left, done] = [HOPS, resolve]));
report(median((await repeat(7, () => microsEach(HOPS, pass))).slice(2)));
process.exit();
