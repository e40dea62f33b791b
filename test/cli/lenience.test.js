import { expect } from 'chai';
import { FileError, readEnvFile } from 'evisor';
import { readYaml } from '../../out/cli/files/yaml.js';
import { errorOf } from '../support/scratch.js';
import { useProjects } from './support/command.js';

describe('files as people save them', () => {
  const project = useProjects();
  function read(text, options) {
    const warnings = [];
    const onWarning = ({ line, problem }) => warnings.push(`${line}: ${problem}`);
    return {
      values: readEnvFile(project({ env: text }).path('env'), { name: 'env', onWarning, ...options }),
      warnings,
    };
  }

  it('lets the last of two assignments win, and names both lines', () => {
    expect(read('A="x\ny"\nexport A=2')).to.eql({
      values: { A: '2' },
      warnings: ['3: A is already set on line 1; the value on line 3 wins'],
    });
  });

  it('keeps quotes that are around only a part of a value', () => {
    expect(read(`FROM="Shop" <shop@example.com> # note\nB='a' and "b"`)).to.eql({
      values: { FROM: '"Shop" <shop@example.com>', B: `'a' and "b"` },
      warnings: [],
    });
  });

  it('keeps dotenv\'s meaning of # and \\", and warns without the value', () => {
    const { values, warnings } = read(
      'COLOUR=#a0b0c0\nPASS=red#fox\nJ="{\\"red\\":1}"\nA=a # b\nB= # c\nC="a#b"#c\nD="C:\\"',
    );
    expect(values).to.eql({ COLOUR: '', PASS: 'red', J: '{\\"red\\":1}', A: 'a', B: '', C: 'a#b', D: 'C:\\' });
    expect(warnings.map((warning) => warning.split(/[,.]/)[0])).to.eql([
      '1: the value of COLOUR is cut at #',
      '2: the value of PASS is cut at #',
      '3: the value of J keeps the backslash of \\"',
    ]);
    expect(warnings.join()).to.not.match(/a0b0|red|fox/);
  });

  it('quotes no part of a secret in a line that it refuses', () => {
    for (const [line, named] of [
      ['DB_PASSWORD hunter2', 'DB_PASSWORD'],
      ['DB_PASSWORD:hunter2', 'DB_PASSWORD'],
      ['set KEY=hunter2', 'KEY'],
      ['KEY="hunter2', 'KEY'],
      ['KEY=${hunter2!}', 'KEY'],
      ['hunter2', 'NAME'],
      ['postgres://me:hunter2@db/?ssl=1', 'NAME'],
    ]) {
      const error = errorOf(() => read(`A=1\n${line}`, { expand: true }));
      expect(error).to.be.instanceOf(FileError);
      expect(error.message)
        .to.match(/^env:2: /)
        .and.include(named)
        .and.not.include('hunter2');
    }
  });

  it('expands ${NAME} and its defaults, and nothing else', () => {
    const lines = {
      A: ['a', 'a'],
      EMPTY: ['', ''],
      B: ['"${A}/${NONE:-${A}}/${EMPTY:-d}/${EMPTY-d}/${A:-${NONE}}"', 'a/a/d//a'],
      C: ["'${A}'", '${A}'],
      D: ['\\${A} $A $(id) `id` {}', '${A} $A $(id) `id` {}'],
      E: ['${C}${NONE}${constructor}', '${A}'],
    };
    const text = Object.entries(lines).map(([name, [written]]) => `${name}=${written}`);
    const { values, warnings } = read(text.join('\n'), { expand: true });
    expect(values).to.eql(Object.fromEntries(Object.entries(lines).map(([name, [, value]]) => [name, value])));
    expect(warnings).to.eql(
      ['NONE', 'constructor'].map((name) => `6: E refers to ${name}, which is not set and so counts as empty`),
    );
    expect(() => read('A=${B:-x', { expand: true })).to.throw('env:1: the value of A has a ${ without its }');
    expect(() => read(`A=x\n${'A=${A}${A}\n'.repeat(99)}`, { expand: true })).to.throw('env:19: the value of A grows');
  });

  it('expands .env with --expand, where the real environment wins, and gives one hint without it', async () => {
    const here = project({ Procfile: 'release: echo $URL', '.env': 'HOST=file\nURL=${HOST}:${N:-80}\nB=${HOST}' });
    const run = (...flags) => here.start(['run', ...flags], { env: { HOST: 'real' } }).result;
    const [plain, expanded] = await Promise.all([run('-s', here.path('s')), run('--expand')]);
    expect(plain.stdout).to.equal('release | ${HOST}:${N:-80}\n');
    expect(plain.stderr.match(/\S+ warning: .*--expand/g)).to.eql([
      '.env:2: warning: the value of URL has ${, which is not expanded. Add --expand',
    ]);
    expect(expanded.stdout).to.equal('release | real:80\n');
    expect(expanded.stderr).to.not.include('warning');
  });

  it("lets a child's envFile win over .env, and expands it too", async () => {
    const child = { id: 'a', command: 'echo $A $B', envFile: 'own', ready: 'exit' };
    const here = project({ 'evisor.json': [child], '.env': 'A=all\nB=all', own: 'B=own-${A}' });
    expect((await here.evisor('run', '--expand')).stdout).to.equal('a      | all own-all\n');
  });

  it('quotes no variable of a spec that it refuses', async () => {
    const { stderr } = await project({ 'evisor.json': [{ id: 'a', command: 'a', env: ['KEY=hunter2'] }] }).evisor(
      'check',
    );
    expect(stderr).to.equal('evisor.json:1: env of child "a" must be an object. Give each variable as NAME: value\n');
  });

  it('takes a number in quotes and an octal umask, and warns of a no-break space in a command', async () => {
    const { stdout, stderr } = await project({
      'evisor.yaml': `children:
  - id: a
    command: "node\u00a0a.js"
    env: { timeout: "2" }
    umask: 022
    instances: "2"
    delay: { initial: "1", max: '3' }
    shutdown: { timeout: "2.5" }`,
    }).evisor('check', '--json');
    expect(JSON.parse(stdout).children[0]).to.deep.include({
      env: { timeout: '2' },
      umask: '022',
      instances: 2,
      delay: { initial: 1, max: 3 },
      shutdown: { timeout: 2.5 },
    });
    expect(stderr).to.match(/^evisor.yaml:3: warning: the command of "a" has a no-break space \(U\+00A0\).*\n$/);
  });

  it('finds a repeated key at the end of a long map', () => {
    const text = `${Array.from({ length: 5000 }, (_, index) => `k${index}: 1\n`).join('')}"k7": 2\n`;
    expect(() => readYaml({ name: 'a.yaml' }, text, 'yaml')).to.throw('a.yaml:5001: has a key for the second time');
  });
});
