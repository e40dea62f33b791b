import { mkdirSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { root, run } from './run.js';

// Each becomes dist/NAME.js. Node loads one file several times faster than the same code in many.
const entryPoints = {
  index: 'src/index.ts',
  'thread-host': 'src/supervisor/kinds/thread-host.ts',
  cli: 'src/cli/main.ts',
  command: 'src/cli/command.ts',
};

// The command loads dist/index.js, as the modules that it runs do, so that a process has one copy of the library.
// It also loads dist/command.js, for the reason in src/cli/main.ts.
const keepApart = {
  name: 'keep-apart',
  setup(bundler) {
    bundler.onResolve({ filter: /\/(index|command)\.js$/ }, ({ importer, path }) =>
      importer.startsWith(join(root, 'src/cli/')) ? { path: `./${basename(path)}`, external: true } : undefined,
    );
  },
};

/** Compiles src/ to declarations and bundles in dist/, and to plain modules in out/ for tests of single modules. */
export async function buildJavaScript() {
  run(process.execPath, [join(root, 'node_modules/typescript/bin/tsc')]);
  await bundle();
}

/** Writes the bundles alone, and checks no types. */
export async function bundle() {
  const { build } = await import('esbuild');
  const { outputFiles } = await build({
    write: false,
    absWorkingDir: root,
    entryPoints,
    outdir: 'dist',
    bundle: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    packages: 'external',
    plugins: [keepApart],
    logLevel: 'warning',
  });
  mkdirSync(join(root, 'dist'), { recursive: true });
  for (const { path, text } of outputFiles) {
    writeFileSync(path, withCheapBuiltins(text), { mode: text.startsWith('#!') ? 0o755 : 0o644 });
  }
}

/** Importing a built-in module evaluates all of its lazy exports: for node:fs, that loads all of node:stream. */
function withCheapBuiltins(code) {
  return code.replace(
    /^import (\{[^}]*\}) from ("node:[\w/]+");$/gm,
    (_, names, module) => `const ${names.replaceAll(' as ', ': ')} = process.getBuiltinModule(${module});`,
  );
}
