import type * as Commander from 'commander';
import type * as Json5 from 'json5';
import type * as Yaml from 'yaml';

interface Libraries {
  commander: typeof Commander;
  json5: typeof Json5;
  picomatch: (pattern: string, options: object) => (name: string) => boolean;
  yaml: typeof Yaml;
  '../package.json': { version: string };
}

/** Loads a dependency at the moment of its use, since whatever is loaded stays in memory for as long as a tree runs. */
export function library<Name extends keyof Libraries>(name: Name): Libraries[Name] {
  return process.getBuiltinModule('node:module').createRequire(import.meta.url)(name) as Libraries[Name];
}
