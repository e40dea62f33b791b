import { expect } from 'chai';
import { polite, useProjects } from './support/command.js';

describe('evisor up in a subfolder', () => {
  const project = useProjects();

  it("answers for the tree that runs above, as in that tree's folder, and starts none that does not", async () => {
    const here = project({ 'evisor.json': [polite('a')], 'src/deep/file': '' });
    const upBelow = (...args) => here.start(['up', ...args], { cwd: here.path('src/deep') }).result;
    const nothing = /found nothing to run in \S+src\/deep\./;
    expect((await upBelow()).stderr).to.match(nothing);

    const run = await here.boot();
    expect(await upBelow()).to.include({ code: 0, stdout: `the tree is already up as pid ${run.process.pid}\n` });
    const [other, named] = await Promise.all([upBelow('--keep-going'), upBelow('.')]);
    expect(other.code).to.equal(1);
    expect(other.stderr).to.include('but from another file, command or flags');
    expect(named.stderr).to.match(nothing);
    await run.stop();
  });
});
