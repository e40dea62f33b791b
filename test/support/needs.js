import { existsSync } from 'node:fs';

const leftOut = new Set();

/** Skips the test unless the program is on the PATH. */
export function needs(test, program, debianPackage) {
  const found = process.env.PATH.split(':').some((folder) => existsSync(`${folder}/${program}`));
  skipUnless(test, found, `${program} (apt-get install ${debianPackage})`);
}

/** Skips the test unless `present`, and names what was missing at the end. In CI, nothing may be missing. */
export function skipUnless(test, present, what) {
  if (present) return;
  if (process.env.CI) throw new Error(`this test needs ${what}`);
  leaveOut(test, what);
}

/** Skips the test even in CI, for want of what no package can bring, such as a feature of the kernel. */
export function leaveOut(test, what) {
  leftOut.add(what);
  test.skip();
}

process.on('exit', () => {
  for (const what of leftOut) console.log(`Tests were left out for want of ${what}`);
});
