import { join } from 'node:path';
import { root, run } from './run.js';

// Each becomes dist/NAME.js. Node loads one file several times faster than the same code in many.
const entryPoints = {
  index: 'src/index.ts',
  'thread-host': 'src/supervisor/kinds/thread-host.ts',
  cli: 'src/cli/main.ts',
};

// The command loads dist/index.js, as the modules that it runs do, so that a process has one copy of the library.
const oneLibrary = {
  name: 'one-library',
  setup(bundler) {
    bundler.onResolve({ filter: /^(\.\.\/)+index\.js$/ }, ({ importer }) =>
      importer.startsWith(join(root, 'src/cli/')) ? { path: './index.js', external: true } : undefined,
    );
  },
};

/** Compiles src/ to declarations and bundles in dist/, and to plain modules in out/ for tests of single modules. */
export async function buildJavaScript() {
  run(process.execPath, [join(root, 'node_modules/typescript/bin/tsc')]);
  const { build } = await import('esbuild');
  await build({
    absWorkingDir: root,
    entryPoints,
    outdir: 'dist',
    bundle: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    packages: 'external',
    plugins: [oneLibrary],
    logLevel: 'warning',
  });
}
