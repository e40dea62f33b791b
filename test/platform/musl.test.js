import { cpSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { compilerAdvice } from '../../scripts/lib/libev.js';
import { needs } from '../support/needs.js';
import { root, startCommand } from '../support/program.js';
import { useScratch } from '../support/scratch.js';

describe('on musl', () => {
  const scratch = useScratch();

  it('an addon for glibc is not tried, and the error names the packages to build one', async function () {
    needs(this, 'musl-gcc', 'musl-tools');
    const cwd = scratch.folder();
    const [glibc, musl] = ['linux', 'linuxmusl'].map((system) => join(cwd, `prebuilds/${system}-${process.arch}`));
    for (const name of ['dist/index.js', 'package.json']) cpSync(join(root, name), join(cwd, name));
    cpSync(join(root, 'build/addon'), glibc, { recursive: true });
    // There is no Node for musl here, so a library under its loader's name stands in for that.
    const loader = join(cwd, 'ld-musl-stand-in.so.1');
    renameSync(scratch.compile('stepped-clock', '-shared', '-fPIC'), loader);
    const load = (env) => startCommand([process.execPath, 'dist/index.js'], { cwd, env }).result;
    const asMusl = { LD_PRELOAD: loader, CLOCK_STEP: '0' };

    expect(await load({})).to.include({ code: 0 });
    expect((await load(asMusl)).stderr).to.match(
      /there is none for linuxmusl-\w+\.\n.*apk add g\+\+ make python3 libev-dev/,
    );
    renameSync(glibc, musl);
    expect(await load(asMusl)).to.include({ code: 0 });
  });

  it('a build without a compiler names them too', () => {
    expect(compilerAdvice('NAME="Alpine Linux"\nID=alpine\n')).to.equal('Run: apk add g++ make python3 libev-dev');
    expect(compilerAdvice('ID=debian\n')).to.equal('Install g++, make and python3.');
  });
});
