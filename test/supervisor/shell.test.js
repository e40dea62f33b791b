import { expect } from 'chai';
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { linesOf, sandbox, seen } from './support/helpers.js';

describe('A command that is a string', () => {
  const { start, folder } = sandbox();

  /** Runs it under a supervisor and under a plain shell, which must agree. Tells whether `show` had the child's pid. */
  async function compare(command) {
    const cwd = folder();
    writeFileSync(join(cwd, 'show'), '#!/bin/sh\necho "$A|$B|$*"; echo "pid $$"\n', { mode: 0o755 });
    const env = { PATH: `${cwd}:${process.env.PATH}`, SHOW: 'show -v', HERE: cwd, BUILTIN: 'exit', EMPTY: '' };
    const app = await start({ children: [{ id: 'a', command, cwd, env, restart: 'temporary', stderr: 'ignore' }] });
    const { code, pid } = await seen(app, 'exit', 'a');
    const plain = spawnSync('/bin/sh', ['-c', command], { cwd, env: { ...process.env, ...env }, encoding: 'utf8' });
    const lessPids = (lines) => lines.filter((line) => line && !line.startsWith('pid '));
    expect([code, lessPids(linesOf(app, 'a'))]).to.deep.equal([plain.status, lessPids(plain.stdout.split('\n'))]);
    return linesOf(app, 'a').includes(`pid ${pid}`);
  }

  for (const command of [
    'show one "two; three" \\; a#b',
    './show 2>&1 </dev/null',
    `A='x; y' B=\${NONE:-z; w} show "$A"`,
    'A=1 \\\n  B=2 \\\n  show \\\n  one\n',
    "\n show # it's a comment",
    '$SHOW one',
    '"${HERE}/show" "$@"',
    'PATH=. show',
  ]) {
    it(`becomes the program in ${JSON.stringify(command)}`, async () => {
      expect(await compare(command)).to.equal(true);
    });
  }

  for (const command of [
    "show one # don't stop here\nshow two # that's all",
    `show "$(echo '"')"; show '"'`,
    'A="$(echo "x; y")" show',
    'show `echo one`',
    'show one && show two',
    'show | cat',
    'show <<END\ntext\nEND',
    '2>/dev/null A=1 show',
    '</dev/null exit 3',
    'A=1 B=2',
    'A=1\nshow',
    '"exit" 3',
    "ex''it 3",
    '\\cd /',
    '$BUILTIN 3',
    '$EMPTY exit 3',
    '${NONE:-exit} 3',
    'exec show',
    'echo -e one',
    'PATH=/nowhere true',
    '. /dev/null',
    '! false',
    '# nothing',
    'show "unclosed',
  ]) {
    it(`means what it does to the shell in ${JSON.stringify(command)}`, () => compare(command));
  }
});
