import { expect } from 'chai';
import { reported } from '../support/program.js';
import { useScratch } from '../support/scratch.js';

describe('the journal of evisor up', () => {
  const scratch = useScratch();

  it('tells of each outage once for all its files, and once of its end', async () => {
    const warnings = await reported(
      async (_, url) => {
        const fs = process.getBuiltinModule('node:fs');
        const { Journal } = await import(new URL('cli/logs/journal.js', url));
        const { flushLogFiles } = await import(new URL('index.js', url));
        const journal = new Journal('tree');
        const warnings = [];
        let heard;
        journal.onWarning = (message) => (warnings.push(/cannot write|works again/.exec(message)[0]), heard?.());
        const block = { stream: 'stdout', bytes: Buffer.from('line\n'), files: [], echo: ['stdout'] };
        const fail = (path) => {
          fs.mkdirSync(`${journal.folder}/${path}.log`);
          journal.addBlock({ ...block, path }, 1);
          return flushLogFiles();
        };
        // The tries at a file keep no process alive.
        const keepalive = setInterval(() => {}, 1000);
        await Promise.all(['a', 'b'].map(fail));
        for (const path of ['a', 'b']) fs.rmdirSync(`${journal.folder}/${path}.log`);
        await new Promise((resolve) => (heard = resolve));
        await fail('c');
        clearInterval(keepalive);
        console.log(JSON.stringify(warnings));
      },
      { input: new URL('../../out/', import.meta.url), env: { ...process.env, XDG_STATE_HOME: scratch.folder() } },
    );
    expect(warnings).to.eql(['cannot write', 'works again', 'cannot write']);
  });
});
