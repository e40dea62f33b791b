// Runs the tests of the layers next to the addon on a build with AddressSanitizer and UBSan.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { buildAddon } from './lib/addon.js';
import { isStale, main, root, run } from './lib/run.js';

await main(() => {
  const addon = 'build/sanitized/evisor.node';
  if (isStale(addon, ['native', 'binding.gyp'])) buildAddon('build/sanitized', { sanitize: 'address,undefined' });
  const env = {
    ...process.env,
    EVISOR_ADDON: join(root, addon),
    // Node itself is not instrumented, so the runtime has to be loaded ahead of it.
    LD_PRELOAD: run('c++', ['-print-file-name=libasan.so']).trim(),
    // Node leaves its memory to the kernel at exit. The leak checks are the ordinary suite's.
    ASAN_OPTIONS: 'detect_leaks=0',
  };
  // Tests that measure memory would measure the sanitizer's.
  const args = [
    '--no-config',
    '--require=test/support/leaks.js',
    '--timeout=120000',
    '--invert',
    '--grep=memory|10,000|is small',
  ];
  const files = ['loop', 'watchers', 'foreign', 'process'].map((layer) => `test/${layer}/*.test.js`);
  const mocha = join(root, 'node_modules/.bin/mocha');
  process.exitCode =
    spawnSync(mocha, [...args, ...process.argv.slice(2), ...files], { cwd: root, env, stdio: 'inherit' }).status ?? 1;
});
