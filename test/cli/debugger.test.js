import { expect } from 'chai';
import { useProjects } from './support/command.js';

describe("Node's debugger in evisor run", () => {
  const project = useProjects();

  /** What a tree of one step prints, with this preload. */
  async function outputWith(preload, flags = '') {
    const here = project({ 'spy.cjs': preload, 'evisor.json': [{ id: 'a', command: 'true', ready: 'exit' }] });
    const { code, stdout } = await here.start(['run'], { env: { NODE_OPTIONS: `-r ./spy.cjs ${flags}` } }).result;
    expect(code).to.equal(0);
    return stdout;
  }

  it('is closed if it was opened unasked while Node was starting', async () => {
    const preload = `const inspector = require('node:inspector');
      inspector.open(0, '127.0.0.1');
      const tell = () => console.log(inspector.url() ? 'open' : 'closed');
      tell();
      process.on('exit', tell);`;
    expect(await outputWith(preload)).to.equal('open\nclosed\n');
  });

  it('stays closed after a SIGUSR1 that came before any handler, even if a port was chosen for it', async () => {
    const preload = `const inspector = require('node:inspector');
      process.kill(process.pid, 'SIGUSR1');
      while (!inspector.url());
      process.on('exit', () => console.log(inspector.url() ? 'open' : 'closed'));`;
    expect(await outputWith(preload, '--inspect-port=127.0.0.1:0')).to.equal('closed\n');
  });

  it('is not loaded otherwise, nor are other large modules that a quiet tree can do without', async () => {
    const preload = `const before = process.moduleLoadList.length;
      process.on('exit', () => console.log(JSON.stringify(process.moduleLoadList.slice(before))));`;
    const loaded = JSON.parse(await outputWith(preload)).map((entry) => entry.replace('NativeModule ', ''));
    expect(loaded).to.include('v8');
    expect(loaded.filter((name) => ['inspector', 'worker_threads', 'perf_hooks'].includes(name))).to.eql([]);
  });
});
