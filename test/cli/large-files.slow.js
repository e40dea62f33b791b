import { expect } from 'chai';
import { readYaml } from '../../out/cli/files/yaml.js';

describe('a large YAML file', function () {
  this.timeout(240000);

  /** In time on the processor, which other work on the machine does not lengthen. */
  function costOf(count, lineOf) {
    const text = Array.from({ length: count }, (_, index) => lineOf(index)).join('\n');
    const before = process.cpuUsage();
    const { spec } = readYaml({ name: 'a.yaml' }, text, 'yaml');
    const { user, system } = process.cpuUsage(before);
    expect(Object.keys(spec).length).to.equal(count);
    return user + system;
  }

  for (const [what, lineOf] of Object.entries({
    keys: (index) => `k${index}: 1`,
    'anchors and aliases': (index) => (index % 2 ? `k${index}: *a${index - 1}` : `k${index}: &a${index} [1]`),
  })) {
    it(`is read in linear time with 50,000 ${what}`, () => {
      const small = costOf(5000, lineOf);
      // Ten times as many take ten times as long at most, or a hundred times if each is compared with all.
      expect(costOf(50000, lineOf) / small).to.be.below(30);
    });
  }
});
