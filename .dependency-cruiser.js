// Lowest first. A layer may import only from those before it.
const layers = ['preload', 'loop', 'watchers', 'foreign', 'process', 'supervisor', 'cli'];
const oneOf = (names) => `^src/(${names.join('|')})/`;

export default {
  forbidden: [
    { name: 'no-circles', from: {}, to: { circular: true } },
    ...layers.slice(0, -1).map((layer, index) => ({
      name: `${layer}-imports-only-lower-layers`,
      from: { path: oneOf([layer]) },
      to: { path: [oneOf(layers.slice(index + 1)), '^src/index\\.ts$'] },
    })),
    {
      name: 'supervisor-uses-the-doors',
      from: { path: oneOf(['supervisor']) },
      to: { path: oneOf(layers.slice(0, -2)), pathNot: '^src/[^/]+/index\\.ts$' },
    },
    {
      name: 'machine-stands-alone',
      from: { path: '^src/supervisor/machine/' },
      to: { pathNot: '^src/supervisor/machine/' },
    },
    { name: 'command-uses-the-public-api', from: { path: oneOf(['cli']) }, to: { path: oneOf(layers.slice(0, -1)) } },
  ].map((rule) => ({ ...rule, severity: 'error' })),
  options: {
    includeOnly: '^src/',
    // Imports of types count too.
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
  },
};
