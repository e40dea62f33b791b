import { existsSync } from 'node:fs';
import { expect } from 'chai';
import { useProjects } from './support/command.js';

const child = (lines) =>
  `children:\n  - id: first\n    command: touch started\n  - id: web\n${lines.replace(/^/gm, '    ')}\n`;
const nested = (depth) => `{"children":[${'{"id":"a","children":['.repeat(depth)}${']}'.repeat(depth)}]}`;
const laughs = Array.from({ length: 12 }, (_, n) => `x-${n + 1}: &a${n + 1} [${`*a${n},`.repeat(9)}]`).join('\n');

// Each is the content, and how the message goes on after the file's name.
const MISTAKES = {
  'evisor.yaml': [
    [child('command: a\nrestrat: transient'), ':6: unknown option "restrat" in child "web". Did you mean "restart"?'],
    [child('command: a\nshutdown:\n  timeout: soon'), ':7: shutdown.timeout of child "web" must be'],
    [child('script: a.js'), ':5: unknown option "script" in child "web". A program goes in "command"'],
    [child('command: a\nready: { port: "80" }'), /^:6: ready.port .* Remove the quotes/],
    [child('command: a\nlisten: $PORT'), /^:6: listen .* Variables are expanded only in a command/],
    [child('command: a\nenv:\n  - A=1'), /^:6: env .* NAME: value/],
    [child('command: a\ncommand: b'), ':6: has a key for the second time'],
    [child('command: echo a: b'), /^:5: .* put quotes around/],
    [child('command:\u00a0a\nready: exit'), ':5: has a no-break space'],
    [child('command: *.sh'), ':5: *.sh refers to no &.sh'],
    [child('command: !secret a'), ':5: Unresolved tag: !secret'],
    ['x-a: &a\n  delay: never\nchildren:\n  - { <<: *a, id: a, command: a }', ':2: delay of child "a"'],
    ['children:\n\t- id: a', ':2: is indented with a tab'],
    ['children:\n  web:\n    command: a', /^:1: children .* Write a list/],
    ['children:\n  - { id: a, command: a }\n  - { id: a, command: b }', ':3: two children have the id "a"'],
    ['children: []\n---\nchildren: []', ':2: begins a second document'],
    ['children: []', ':1: has nothing to run'],
    ['', ':1: does not describe a tree'],
    ['children: &a\n  - { id: a, children: *a }', /32 levels deep|alias count/],
    [`x-0: &a0 [a]\n${laughs}`, ': Excessive alias count'],
    ['['.repeat(1024 * 1024), ':1: is nested too deeply'],
    ['#'.repeat(1024 * 1024 + 1), ': is larger than the limit of 1 MiB'],
  ],
  'evisor.json': [
    ['{\n"children": [\n{ "id": "a",\n"comand": "a" }]}', ':4: unknown option "comand"'],
    ['{\n"id": "a"\n"children": []}', /^:[23]: is not valid JSON. Look for a missing or extra comma/],
    ['{\n// note\n"children": []}', ':2: JSON has no comments'],
    [nested(33), /^:1: .* more than 32 levels deep/],
  ],
  'evisor.config.mjs': [
    [
      "export default {\n  children: [\n{ id: 'a', delay: 1, command: 'a' },\n{ id: 'b', command: 'b',\ndelay: 'x' }] }",
      ':5: delay',
    ],
    ['\nexport default {{', ':2: cannot be loaded: Unexpected token'],
    ['\n\nexport default nothing', ':3: cannot be loaded: nothing is not defined'],
    ['export const children = []', ': has no default export'],
  ],
  Procfile: [
    ['a: touch started\n\nnode server.js', ':3: expected "NAME: COMMAND"'],
    ['my web: a', /^:1: .* a name has only/],
    ['a: one\r\nb: two\r\na: three', ':3: "a" is already on line 1'],
    ['a:', ':1: "a" has no command'],
    ['a: one \\\n  --url http://b', ':1: a command cannot go on to the next line'],
    ['# nothing', ': has no entries'],
    [Buffer.from('a: b\nc: caf\xe9', 'latin1'), ':2: has a character that is not UTF-8'],
    ['a: b\nc: \0', ':2: has a NUL character'],
  ],
  '.env': [
    ['A=1\nsecret', ':2: expected NAME=value'],
    ['A="secret\nB="b"', ':1: the value of A opens a " quote'],
    ['set A=secret', /^:1: .* nothing but "export"/],
  ],
};

const MISUSES = [
  [['rnu'], "unknown command 'rnu'\n(Did you mean run?)"],
  [['run', '--jsno'], 'Did you mean --json?'],
  [['stop'], "missing required argument 'id'"],
  [[], 'Usage: evisor'],
  [['run', 'nowhere.yaml'], 'nowhere.yaml: there is no such file'],
  [['run', 'empty'], 'found nothing to run in'],
  [['run', '/dev/zero'], 'larger than the limit'],
  [['run', '-e', 'nowhere'], 'nowhere: cannot be read: no such file'],
  [['run', '-m', 'wbe=2'], 'the entries are web'],
  [['run', '-m', 'web'], 'takes NAME=COUNT'],
  [['run', '-m', 'web=0'], 'leaves nothing to run'],
  [['run', '-p', '70000'], '--port must be a number from 1 to 65535'],
  [['run', 'a.yaml', '-m', 'web=2'], 'is for a Procfile'],
  [['run', '--socket', 'x'.repeat(200)], 'more than 107 bytes'],
];

describe('mistakes in using the command', () => {
  const project = useProjects();

  for (const [file, mistakes] of Object.entries(MISTAKES)) {
    for (const [content, expected] of mistakes) {
      it(`says ${file} ${expected}, and starts nothing`, async () => {
        const here = project({ Procfile: 'a: touch started', [file]: content });
        const { code, stdout, stderr } = await here.evisor('run');
        expect(stderr)
          .to.match(/^.*\n$/)
          .and.not.include('secret"')
          .and.not.include('=secret');
        if (typeof expected === 'string')
          expect(stderr.slice(0, file.length + expected.length)).to.equal(file + expected);
        else expect(stderr.replace(file, '')).to.match(expected);
        expect({ code, stdout, started: existsSync(here.path('started')) }).to.eql({
          code: 2,
          stdout: '',
          started: false,
        });
      });
    }
  }

  it('names .cjs for a CommonJS file in a package of ES modules', async () => {
    const here = project({
      'package.json': { type: 'module' },
      'ecosystem.config.js': 'module.exports = { apps: [] };',
    });
    expect((await here.evisor('check')).stderr).to.match(/^ecosystem.config.js:1: .* needs the extension \.cjs\n$/);
  });

  it('takes a tree that is 32 levels deep', async () => {
    expect((await project({ 'evisor.json': nested(32) }).evisor('check')).code).to.equal(0);
  });

  for (const [args, expected] of MISUSES) {
    it(`exits with 2 for "evisor ${args.join(' ').slice(0, 30)}"`, async () => {
      const { code, stderr } = await project({ Procfile: 'web: true', 'a.yaml': '', 'empty/file': '' }).evisor(...args);
      expect(stderr).to.include(expected).and.not.include('    at ');
      expect(code).to.equal(2);
    });
  }

  it('has examples in its help, and a version', async () => {
    const here = project();
    for (const args of [['--help'], ['run', '--help']]) {
      const { code, stdout } = await here.evisor(...args);
      expect(stdout).to.match(/Examples:\n {2}evisor run/);
      expect(code).to.equal(0);
    }
    expect((await here.evisor('--version')).stdout).to.match(/^\d+\.\d+\.\d+/);
  });
});
