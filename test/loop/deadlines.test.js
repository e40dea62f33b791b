import { expect } from 'chai';
import fc from 'fast-check';
import { Deadlines } from '../../out/loop/deadlines.js';
import { sortByTime } from '../../out/loop/sort.js';

const time = fc.oneof(fc.nat(20), fc.double({ min: -1e15, max: 1e300, noNaN: true }));
const steps = fc.array(
  fc.record({
    action: fc.constantFrom('add', 'add', 'move', 'remove', 'earliest', 'due'),
    count: fc.constantFrom(1, 1, 3, 40, 300),
    pick: fc.nat(1000),
    time: fc.oneof(time, fc.constant(Infinity)),
    stride: fc.constantFrom(0, 1, -1, 0.37),
  }),
  { maxLength: 40, size: 'max' },
);

describe("a loop's deadlines", () => {
  it('agree with a plain list, and say when the earliest may have changed', () => {
    const property = fc.property(steps, (steps) => {
      let told = false;
      let given = Infinity;
      const deadlines = new Deadlines(() => (told = true));
      const model = [];
      for (const { action, count, pick, time, stride } of steps) {
        for (let n = 0; n < count && ['add', 'move', 'remove'].includes(action); n++) {
          const [at, index] = [time + ((n * stride * 7) % 50), (pick + n * 31) % model.length];
          if (action === 'add') {
            const item = { at };
            item.slot = deadlines.add(item, at);
            model.push(item);
          } else if (model.length === 0) break;
          else if (action === 'move') deadlines.move(model[index].slot, (model[index].at = at));
          else deadlines.remove(model.splice(index, 1)[0].slot);
        }
        const earliest = Math.min(...model.map(({ at }) => at));
        expect(told || earliest === given, 'told of a change').to.equal(true);
        if (action === 'earliest') {
          [given, told] = [deadlines.earliest(), false];
          expect(given === earliest, `${given} for ${earliest}`).to.equal(true);
        } else if (action === 'due') {
          const due = model.filter(({ at }) => at < time).sort((a, b) => a.at - b.at || a.slot - b.slot);
          expect(deadlines.due(time).join()).to.equal(due.map(({ slot }) => slot).join());
        }
      }
      expect(deadlines.items().length).to.equal(model.length);
      expect(model.every((item) => deadlines.itemAt(item.slot) === item)).to.equal(true);
    });
    fc.assert(property, { seed: 1, numRuns: Number(process.env.EVISOR_TEST_RUNS ?? 150) });
  });

  it('are sorted however unevenly they lie', () => {
    const sorts = (list) => {
      const slots = Int32Array.from(list, (_, slot) => slot);
      const expected = slots.toSorted((a, b) => list[a] - list[b]);
      sortByTime(slots, Float64Array.from(list));
      expect(slots.join()).to.equal(expected.join());
    };
    sorts(Array.from({ length: 1000 }, (_, n) => -(2 ** (n - 960))));
    fc.assert(fc.property(fc.array(time, { maxLength: 200, size: 'max' }), sorts), { seed: 1, numRuns: 50 });
  });
});
