import { mkdirSync, rmSync } from 'node:fs';
import { expect } from 'chai';
import { readEnvFile } from '../../out/cli/files/env-file.js';
import { readText } from '../../out/cli/files/text.js';
import { sample, useProjects } from './support/command.js';

const utf16 = (text) => Buffer.from(text, 'utf16le');
const SAVED_AS = {
  'a byte-order mark': (text) => `\uFEFF${text}`,
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'UTF-16LE': (text) => utf16(`\uFEFF${text.replaceAll('\n', '\r\n')}`),
  'UTF-16BE': (text) => utf16(`\uFEFF${text}`).swap16(),
  'UTF-16LE and no mark': utf16,
  'UTF-16BE and no mark': (text) => utf16(text).swap16(),
};

describe('the files of the command', () => {
  const project = useProjects();
  const source = (content) => ({ path: project({ file: content }).path('file'), name: 'file' });

  for (const [form, save] of Object.entries(SAVED_AS)) {
    it(`reads text that was saved with ${form}`, () => {
      expect(readText(source(save(sample('Procfile'))))).to.equal(sample('Procfile'));
    });
  }

  it('allows any code page in a comment', () => {
    expect(readEnvFile(source(Buffer.from('# Grüße\nA=1', 'latin1')))).to.eql({ A: '1' });
  });

  it('finds the same tree in YAML and JSON, also as Windows saves them', async () => {
    const save = SAVED_AS['UTF-16LE'];
    const here = project({ 'a.yaml': save(sample('sample.yaml')), 'a.json': save(sample('sample.json')) });
    expect(await here.spec('a.yaml')).to.eql(JSON.parse(sample('sample.json')));
    expect(await here.spec('a.json')).to.eql(JSON.parse(sample('sample.json')));
  });

  it('takes the first of the default files', async () => {
    const tree = (id) => `{ "children": [{ "id": "${id}", "command": "true" }] }`;
    const files = {
      'evisor.yaml': tree('evisor.yaml'),
      'evisor.yml': tree('evisor.yml'),
      'evisor.json': tree('evisor.json'),
      'evisor.config.js': `module.exports = ${tree('evisor.config.js')}`,
      'evisor.config.mjs': `export default ${tree('evisor.config.mjs')}`,
      Procfile: 'Procfile: true',
    };
    const here = project(files);
    for (const name of Object.keys(files)) {
      expect((await here.spec()).children[0].id).to.equal(name);
      rmSync(here.path(name));
    }
  });

  it('draws the tree that it would run, with no variable but PORT', async () => {
    expect((await project({ 'evisor.yaml': sample('sample.yaml') }).evisor('check')).stdout.split('\n')).to.eql([
      'evisor.yaml is valid',
      'root    rest_for_one',
      '├─ db   redis-server --port 7001  (ready: { port: 7001 })',
      '└─ web  cd web ↵ exec node server.js  (instances: 2)',
      '',
    ]);
  });

  describe('YAML', () => {
    const childrenOf = async (yaml) => (await project({ 'evisor.yaml': yaml }).spec()).children;

    it('keeps the spelling of what is text', async () => {
      const [child] = await childrenOf(`children:
        - id: 007
          command: [true, 1.0, &port 7001]
          ready: { port: *port }
          env: { VERSION: 1.10, ZIP: 01234, ON: True, EMPTY: , GONE: null }`);
      expect(child).to.eql({
        id: '007',
        command: ['true', '1.0', '7001'],
        ready: { port: 7001 },
        env: { VERSION: '1.10', ZIP: '01234', ON: 'True', EMPTY: '' },
      });
    });

    it('lets hundreds of children share a block', async () => {
      const lines = Array.from({ length: 300 }, (_, index) => `- { <<: *shared, id: c${index} }`);
      const children = await childrenOf(
        `x-a: &shared { command: a, env: { V: 1.10 } }\nchildren:\n${lines.join('\n')}`,
      );
      expect(children[299]).to.eql({ id: 'c299', command: 'a', env: { V: '1.10' } });
    });

    it("takes an empty env, and leaves a thread's arguments as they are", async () => {
      expect(
        await childrenOf('children:\n- id: a\n  command: a\n  env:\n- { id: b, thread: b.js, args: [{ id: 1 }] }'),
      ).to.eql([
        { id: 'a', command: 'a' },
        { id: 'b', thread: 'b.js', args: ['{ id: 1 }'] },
      ]);
    });
  });

  describe('a Procfile', () => {
    const ports = ({ id, env, children }) => (children ? children.flatMap(ports) : `${env.PS} ${env.PORT} ${id}`);

    it('puts release first as a step, and gives each entry its ports', async () => {
      const spec = await project({ Procfile: sample('Procfile') }).spec('--formation', 'web=2');
      expect(ports(spec)).to.eql([
        'release.1 5200 release',
        'web.1 5000 1',
        'web.2 5001 2',
        'mail-worker.1 5100 mail-worker',
      ]);
      expect(spec.children[0].ready).to.equal('exit');
      expect(spec.children[1].children[0].command).to.equal('node server.js --title "Café: open"');
    });

    it('takes odd spacing, the count of all, and the first port from .env or a flag', async () => {
      const here = project({ Procfile: '  a :\tone  \n \n\t# no\nb:two\nrelease: three', '.env': 'PORT=3000' });
      expect(ports(await here.spec('-m', 'all=2, b=0'))).to.eql(['release.1 3200 release', 'a.1 3000 1', 'a.2 3001 2']);
      const spec = await here.spec('--port', '80', '-m', 'release=0');
      expect(spec.children.map(({ command, env }) => `${command} ${env.PORT}`)).to.eql(['one 80', 'two 180']);
    });
  });

  describe('.env', () => {
    it("has dotenv's grammar", () => {
      const more = `  SPACED = a b # c\nSINGLE='$x\\n'\nDOUBLE="a\\nb"\nJSON="{"a":1}"\nFOLDER="C:\\"\nCOLON: d\nmy-name.x=\`e\n# f\``;
      expect(readEnvFile(source(sample('sample.env') + more))).to.eql({
        GREETING: 'Grüße',
        EMPTY: '',
        URL: 'redis://127.0.0.1:6379/0#main',
        KEY: 'first line\nsecond line',
        SPACED: 'a b',
        SINGLE: '$x\\n',
        DOUBLE: 'a\nb',
        JSON: '{"a":1}',
        FOLDER: 'C:\\',
        COLON: 'd',
        'my-name.x': 'e\n# f',
      });
    });

    it("yields to the real environment and to a child's env, and is found in the file's folder", async () => {
      const here = project({
        'app/evisor.json': [{ id: 'a', command: 'echo $A $B $C $PWD', env: { C: 'own' }, ready: 'exit' }],
        'app/.env': SAVED_AS['UTF-16LE']('A=file\nB=file\nC=file\n'),
      });
      const { stdout } = await here.start(['run', 'app'], { env: { B: 'real' } }).result;
      expect(stdout).to.equal(`a      | file real own ${here.path('app')}\n`);
    });

    it('gives way to --env-file, where a later file wins', async () => {
      const here = project({
        'app/Procfile': 'release: echo $A $B $C',
        'app/.env': 'C=0',
        one: 'A=1\nB=1',
        two: 'B=2',
      });
      const { stdout } = await here.evisor('run', 'app/Procfile', '--env-file', 'one', '-e', 'two');
      expect(stdout).to.equal('release | 1 2\n');
    });

    it('is seen by a module and its tasks', async () => {
      const module = `const id = process.env.A;
        export default { children: [{ id, ready: 'exit', run: () => console.log(id, process.env.A) }] }`;
      expect((await project({ 'evisor.config.mjs': module, '.env': 'A=x' }).evisor('run')).stdout).to.equal('x x\n');
    });

    it('is passed over when it is a folder', async () => {
      const here = project({ Procfile: 'a: true' });
      mkdirSync(here.path('.env'));
      expect((await here.evisor('check')).code).to.equal(0);
    });
  });
});
