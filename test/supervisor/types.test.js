import { expect } from 'chai';
import { fixture, node } from './support/helpers.js';

describe("The supervisor's types", () => {
  it('accept right specs and calls, and reject wrong ones', async function () {
    this.timeout(120_000);
    const flags = '--ignoreConfig --noEmit --strict --module nodenext --target es2022 --types node';
    const compiler = node(['node_modules/typescript/bin/tsc', ...flags.split(' '), fixture('types.ts')], {
      timeout: 110_000,
    });
    expect(await compiler.result).to.include({ stdout: '', code: 0 });
  });
});
