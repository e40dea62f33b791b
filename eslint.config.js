import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

// Lowest first. A layer may import only from those before it.
const layers = ['loop', 'watchers', 'foreign', 'process', 'supervisor', 'cli'];

export default defineConfig(
  { ignores: ['build', 'dist', 'out', 'prebuilds'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  layers.slice(0, -1).map((layer, index) => ({
    files: [`src/${layer}/**/*.ts`],
    rules: {
      '@typescript-eslint/no-restricted-imports': [
        'error',
        {
          paths: ['node:child_process'],
          patterns: [{ group: layers.slice(index + 1).map((above) => `**/../${above}/*`), allowTypeImports: true }],
        },
      ],
      'no-restricted-globals': ['error', 'setTimeout', 'setInterval'],
    },
  })),
  {
    files: ['src/cli/**/*.ts'],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [{ regex: `/(${layers.join('|')})/`, message: 'The command uses only what src/index.ts exports.' }],
        },
      ],
    },
  },
  { files: ['test/**/*.js'], languageOptions: { globals: globals.mocha } },
);
