import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { printed, startCommand } from '../support/program.js';
import { useProjects } from './support/command.js';

const LIBRARIES = ['commander', 'dotenv', 'yaml'];
const HUNDRED = Array.from({ length: 100 }, (_, index) => `p${index}`);

const librariesIn = (text) => LIBRARIES.filter((name) => text.includes(`node_modules/${name}/`));
const megabytes = (pid) => /^VmRSS:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] / 1024;

describe('the footprint of the command', () => {
  const project = useProjects();

  it('loads each library only when it is needed', async () => {
    const here = project({
      'spy.cjs': "process.on('exit', () => console.log(Object.keys(require.cache)))",
      Procfile: 'release: true',
      'more/evisor.yaml': 'children: [{ id: a, command: "true", ready: exit }]',
      'more/.env': 'A=1',
    });
    const loaded = async (...args) =>
      librariesIn((await here.start(args, { env: { NODE_OPTIONS: '-r ./spy.cjs' } }).result).stdout);
    expect(await loaded('run')).to.eql([]);
    expect(await loaded('run', '--timestamps')).to.eql(['commander']);
    expect(await loaded('run', 'more')).to.eql(['dotenv', 'yaml']);
  });

  it('has none of them loaded by an import of the package', async () => {
    const list = () =>
      console.log(Object.keys(process.getBuiltinModule('node:module').createRequire('/').cache).join());
    expect(librariesIn((await printed(list))[0])).to.eql([]);
  });

  for (const [file, content] of Object.entries({
    Procfile: HUNDRED.map((id) => `${id}: sleep 60\n`).join(''),
    'evisor.yaml': `children:\n${HUNDRED.map((id) => `  - id: ${id}\n    command: sleep 60\n`).join('')}`,
  })) {
    it(`supervises the 100 processes of ${file} within 15 MB of a bare Node`, async () => {
      const bare = startCommand([process.execPath, '-e', "console.log('up'); process.stdin.resume()"]);
      project.scratch.defer(() => (bare.process.kill(), bare.result));
      await bare.nextLine();
      const run = await project({ [file]: content }).boot();
      expect(megabytes(run.process.pid) - megabytes(bare.process.pid)).to.be.below(15);
    });
  }

  it('has no timer that will fire once all is up', async () => {
    const module = `import { loop, TimerWatcher } from ${JSON.stringify(import.meta.resolve('evisor'))};
      const timers = () => loop.watchers().filter((each) => each instanceof TimerWatcher && each.remaining < 1e9);
      process.on('SIGWINCH', () => console.log('timers:', timers().length));
      export default { children: [{ id: 'a', command: 'echo up; exec sleep 60', ready: { line: 'up' } }] }`;
    const run = await project({ 'evisor.config.mjs': module }).boot();
    run.process.kill('SIGWINCH');
    expect((await run.sees(/timers: (\d+)/))[1]).to.equal('0');
  });
});
