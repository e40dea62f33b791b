import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, run } from './run.js';
import { buildLibrary } from './split.js';

// Each becomes dist/NAME.js. Node loads one file several times faster than the same code in many.
const entryPoints = {
  'thread-host': 'src/supervisor/kinds/thread-host.ts',
};

// The command is dist/cli.js, and pieces named dist/cli-*.js, of which each subcommand loads only those that it needs.
const command = {
  entryPoints: { 'cli-outcome': 'src/cli/outcome.ts' },
  splitting: true,
  chunkNames: 'cli-[name]-[hash]',
};
// dist/cli.js shares no piece with the rest, since it must run before anything is imported.
const main = { entryPoints: { cli: 'src/cli/main.ts' } };

// What children with sharePorts require, on whichever Node they have.
const preload = {
  entryPoints: { preload: 'src/preload/main.ts' },
  outExtension: { '.js': '.cjs' },
  format: 'cjs',
  target: 'node12',
};

// The command loads dist/index.js, as the modules that it runs do, so that a process has one copy of the library.
const keepApart = {
  name: 'keep-apart',
  setup(bundler) {
    bundler.onResolve({ filter: /\.\.\/index\.js$/ }, () => ({ path: './index.js', external: true }));
    bundler.onResolve({ filter: /^\.\/outcome\.js$/ }, ({ importer }) =>
      importer.endsWith('/cli/main.ts') ? { path: './cli-outcome.js', external: true } : undefined,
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
  const { build, transform } = await import('esbuild');
  const common = {
    write: false,
    absWorkingDir: root,
    outdir: 'dist',
    bundle: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    packages: 'external',
    logLevel: 'warning',
  };
  const polish = async (text) => withCheapBuiltins(await withConstants(text, transform));
  const library = await buildLibrary(build, common, polish);
  const builds = await Promise.all([
    build({ ...common, entryPoints }),
    build({ ...common, ...preload }),
    build({ ...common, ...main, plugins: [keepApart] }),
    build({ ...common, ...command, plugins: [keepApart] }),
  ]);
  mkdirSync(join(root, 'dist'), { recursive: true });
  for (const name of readdirSync(join(root, 'dist'))) if (name.startsWith('cli-')) rmSync(join(root, 'dist', name));
  for (const { path, text } of builds.flatMap(({ outputFiles }) => outputFiles)) {
    writeFileSync(path, await polish(text), { mode: text.startsWith('#!') ? 0o755 : 0o644 });
  }
  for (const [name, text] of Object.entries(library)) writeFileSync(join(root, 'dist', name), text);
}

/** esbuild makes a `var` of each constant and class at the top level, and V8 compiles only a `const` into its code. */
async function withConstants(code, transform) {
  const declare = (assigned) =>
    code.replace(/^var ([\w$]+) = /gm, (line, name) => (assigned.has(name) ? line : `const ${name} = `));
  const options = { logLevel: 'silent', logOverride: { 'assign-to-constant': 'warning' } };
  const { warnings } = await transform(declare(new Set()), options);
  const constant = declare(new Set(warnings.map(({ text }) => /"(.*)"/.exec(text)?.[1])));
  // Fails the build if an assignment was missed.
  await transform(constant, { logOverride: { 'assign-to-constant': 'error' } });
  return constant;
}

/** Importing a built-in module evaluates all of its lazy exports: for node:fs, that loads all of node:stream. */
function withCheapBuiltins(code) {
  return code.replace(
    /^import (?:\* as )?(\{[^}]*\}|[\w$]+) from ("node:[\w/]+");$/gm,
    (_, names, module) => `const ${names.replaceAll(' as ', ': ')} = process.getBuiltinModule(${module});`,
  );
}
