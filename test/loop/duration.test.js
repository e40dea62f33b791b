import { expect } from 'chai';
import { TimerWatcher } from 'evisor';

describe('a duration', () => {
  const seconds = (duration) => new TimerWatcher(0, duration, null).repeat;

  it('is a number of seconds, or a string with a unit', () => {
    const given = [1.5, '100ms', '1.5s', '.5s', '2m', '1h', '1d', '250us', '3 s', Infinity];
    expect(given.map(seconds)).to.deep.equal([1.5, 0.1, 1.5, 0.5, 120, 3600, 86400, 0.00025, 3, Infinity]);
  });

  it('is refused otherwise, with its name and value', () => {
    expect(() => seconds('250')).to.throw(RangeError, /^repeat must be .*'250ms'.*, but is '250'$/);
    expect(() => seconds(NaN)).to.throw(RangeError, /^repeat .* NaN$/);
    expect(() => seconds('-1s')).to.throw(RangeError, /^repeat must be zero or more/);
    expect(() => seconds(5n)).to.throw(TypeError, /^repeat .* 5n$/);
  });
});
