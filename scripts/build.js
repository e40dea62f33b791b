// Installs and builds whatever is missing or out of date.
import { buildJavaScript } from './lib/bundle.js';
import { isStale, main } from './lib/run.js';

await main(async () => {
  if (isStale('dist/index.js', ['src', 'tsconfig.json', 'scripts/lib/bundle.js'])) await buildJavaScript();
});
