import { mkdirSync, writeFileSync } from 'node:fs';
import { expect } from 'chai';
import { findLibev, installAdvice } from '../scripts/lib/libev.js';
import { useScratch } from './support/scratch.js';

describe('the search for libev', () => {
  const scratch = useScratch();

  it('takes LIBEV_PREFIX first, and says so if libev is not there', () => {
    const [prefix, before] = [scratch.folder(), process.env.LIBEV_PREFIX];
    scratch.defer(() => (before ? (process.env.LIBEV_PREFIX = before) : delete process.env.LIBEV_PREFIX));
    process.env.LIBEV_PREFIX = prefix;
    expect(findLibev).to.throw(`LIBEV_PREFIX is ${prefix}, but it lacks`);
    const [header, library] = [`${prefix}/include/ev.h`, `${prefix}/lib64/libev.so.4`];
    for (const name of ['include', 'lib64']) mkdirSync(`${prefix}/${name}`);
    for (const file of [header, library]) writeFileSync(file, '');
    expect(findLibev()).to.deep.equal({ header, library, system: false });
  });

  it("ends with the one command to run on the user's distribution", () => {
    expect(installAdvice('ID="rocky"\nID_LIKE="rhel centos fedora"\n')).to.include('sudo dnf install libev-devel');
    expect(installAdvice('NAME="Alpine Linux"\nID=alpine\n')).to.include('sudo apk add libev-dev');
    expect(installAdvice('ID=nixos\n')).to.include('LIBEV_PREFIX');
  });
});
