// Installs and builds whatever is missing or out of date.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ensureNative } from './lib/addon.js';
import { buildJavaScript } from './lib/bundle.js';
import { isStale, main, root, run, say } from './lib/run.js';

await main(async () => {
  if (!existsSync(join(root, 'node_modules/typescript'))) {
    say('installing the dependencies');
    run('npm', ['ci', '--ignore-scripts', '--include=dev']);
  }
  ensureNative();
  if (isStale('dist/index.js', ['src', 'tsconfig.json', 'scripts/lib/bundle.js'])) await buildJavaScript();
});
