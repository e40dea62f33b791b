// Runs when the package is installed. It compiles the addon only if the prebuilt one does not load here.
import { join } from 'node:path';
import { buildAddon, prebuiltFolder } from './lib/addon.js';
import { main, root, run } from './lib/run.js';

function loads(folder) {
  try {
    // In a process of its own, in case a binary for another C library crashes it.
    run(process.execPath, [
      '--eval',
      'process.dlopen({ exports: {} }, process.argv[1])',
      join(root, folder, 'evisor.node'),
    ]);
    return true;
  } catch {
    return false;
  }
}

await main(() => {
  if (!loads('build/addon') && !loads(prebuiltFolder())) buildAddon('build/addon');
});
