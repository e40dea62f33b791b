import { expect } from 'chai';
import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { useProjects } from './support/command.js';

describe('evisor init', () => {
  const project = useProjects();
  async function init(files, ...flags) {
    const here = project(files);
    const { code, stdout, stderr } = await here.evisor('init', ...flags);
    expect({ code, stderr }).to.eql({ code: 0, stderr: '' });
    return { here, stdout, text: readFileSync(here.path('evisor.yaml'), 'utf8') };
  }
  const commands = async (here) => (await here.spec()).children.map(({ id, command }) => `${id}: ${command}`);

  it("goes by package.json's scripts, and has comments that work once their # is gone", async () => {
    const scripts = { start: 'node server.js', worker: 'tsx worker.ts' };
    const { here, text } = await init({ 'package.json': { scripts } });
    expect(await commands(here)).to.eql(['app: node server.js', 'worker: npm run worker']);
    here.write({ 'evisor.yaml': text.replace(/^( +)# (?=\w+:|- )/gm, '$1') });
    const { children } = await here.spec();
    expect(children.map(({ id }) => id)).to.eql(['app', 'worker', 'migrate', 'backup']);
    expect(children[0]).to.include({ instances: 2, optional: true });
  });

  it('goes by a well-known file, or says that it found none', async () => {
    expect(await commands((await init({ 'config.ru': '' })).here)).to.eql(['app: bundle exec rackup']);
    expect((await init({})).stdout).to.include('no program was found');
  });

  for (const [name, content, ...flags] of [
    ['Procfile', 'web: echo "a: $PORT" # b\nrelease: true'],
    [
      'supervisord.conf',
      '[program:a]\ncommand=a 1.10 "#"\numask=027\nenvironment=ON=true,NO=null\nstdout_logfile=a.log',
    ],
    [
      'ecosystem.config.js',
      'exports.apps = [{ script: "a.js", watch: true, watch_delay: 500, env_x: { V: "007" } }]',
      '--env',
      'x',
    ],
  ]) {
    it(`writes the same tree as ${name}`, async () => {
      const { here } = await init({ [name]: content }, ...flags);
      const [written, original] = await Promise.all([here.spec(), here.spec(name, ...flags)]);
      expect(written).to.eql(original);
    });
  }

  it('never overwrites or hides a file of its own, nor writes through a link', async () => {
    const here = project({ 'evisor.yml': 'mine' });
    expect(await here.evisor('init')).to.include({
      code: 1,
      stderr: 'evisor: evisor.yml is already here, and was left as it is\n',
    });
    expect(existsSync(here.path('evisor.yaml'))).to.equal(false);
    symlinkSync('elsewhere', here.path('evisor.yaml'));
    expect((await here.evisor('init')).code).to.equal(1);
    expect(existsSync(here.path('elsewhere'))).to.equal(false);
  });
});
