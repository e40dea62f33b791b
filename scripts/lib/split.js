// Keeps the workings of a supervisor out of dist/index.js, so that a program which only uses watchers does not parse
// them. They become dist/workings.cjs: one function, which is given what the two files share. It is not a second ES
// module, since `new Supervisor()` cannot wait for an import, and not every supported Node can require one.
import { basename } from 'node:path';

const LOADER = `
  let loaded;
  export function workings() {
    const { url } = import.meta;
    return (loaded ??= process.getBuiltinModule('node:module').createRequire(url)('./workings.cjs')(SHARED, url));
  }`;

const lazily = {
  name: 'lazily',
  setup: (bundler) => bundler.onLoad({ filter: /supervisor\/workings\/load\.ts$/ }, () => ({ contents: LOADER })),
};

/** Gives the text of the two files. `polish` is applied to the text of each while it is still an ES module. */
export async function buildLibrary(build, options, polish) {
  const entryPoints = { index: 'src/index.ts', workings: 'src/supervisor/workings/index.ts' };
  const { outputFiles } = await build({
    ...options,
    entryPoints,
    splitting: true,
    chunkNames: 'shared',
    plugins: [lazily],
  });
  const texts = Object.fromEntries(outputFiles.map(({ path, text }) => [basename(path, '.js'), text]));

  const [, names] = /^import \{([^}]*)\} from "\.\/shared\.js";$/m.exec(texts.workings);
  const shared = names.split(',').map((name) => name.trim().split(' ')[0]);
  const aliases = shared.map((name) => `${name} as shared_${name}`);
  const index = `import { ${aliases} } from "./shared.js";\n${texts.index}`.replace(
    '(SHARED,',
    `({ ${shared.map((name) => `${name}: shared_${name}`).join(', ')} },`,
  );
  const inMemory = {
    name: 'in-memory',
    setup(bundler) {
      bundler.onResolve({ filter: /^\.\/shared\.js$/ }, () => ({ path: 'shared', namespace: 'library' }));
      bundler.onLoad({ filter: /./, namespace: 'library' }, () => ({ contents: texts.shared }));
    },
  };
  // The function gets copies of the shared names, so none may be assigned later.
  const constant = await polish(texts.shared);
  const variable = shared.find((name) =>
    new RegExp(`^(var|let) ${name.replaceAll('$', '\\$')}\\b`, 'm').test(constant),
  );
  if (variable) throw new Error(`${variable} is a variable, and cannot be shared with the supervisor's workings`);

  const joined = await build({ ...options, stdin: { contents: index }, plugins: [inMemory] });
  const body = (await polish(texts.workings))
    .replace(
      /^import (\{[^}]*\}) from "\.\/shared\.js";$/m,
      (_, list) => `const ${list.replaceAll(' as ', ': ')} = shared$;`,
    )
    .replace(/^export (\{[^}]*\});$/m, (_, list) => `return ${list.replace(/(\w+) as (\w+)/g, '$2: $1')};`)
    .replaceAll('import.meta.url', 'url$');
  return {
    'index.js': await polish(joined.outputFiles[0].text),
    // The parentheses have V8 compile it at once, and so parse it only once.
    'workings.cjs': `'use strict';\nmodule.exports = (function (shared$, url$) {\n${body}});\n`,
  };
}
