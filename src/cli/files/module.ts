import { realpathSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { spawn } from '../../index.js';
import { badFile, messageOf } from '../failure.js';
import type { Draft } from './draft.js';
import { findLine } from './locate.js';
import type { Source } from './text.js';

let imports = 0;

/** Runs a module afresh, and takes its default export. What it imports is loaded only once, as ever. */
export async function readModule(source: Source, text: string): Promise<Draft> {
  const path = realpathSync(source.path);
  // Node keeps an ES module by its URL, and a CommonJS one by its path.
  const url = `${pathToFileURL(path).href}?${++imports}`;
  delete process.getBuiltinModule('node:module').createRequire(path).cache[path];
  let spec: unknown;
  try {
    const exported = (await import(url)) as { default?: unknown; apps?: unknown };
    // pm2 takes the named exports of an ES module.
    spec = (await exported.default) ?? (exported.apps === undefined ? undefined : { ...exported });
  } catch (error) {
    const trace = error instanceof Error ? (error.stack ?? '') : '';
    const line = lineIn(trace, url) ?? lineIn(trace, path) ?? (await lineOfSyntaxError(path));
    const [problem, ...rest] = messageOf(error).split('\n');
    // Node adds that when "type": "module" in a package.json is the cause.
    const fix = rest.join().includes('.cjs') ? '. In this package, a CommonJS file needs the extension .cjs' : '';
    throw badFile(source.name, line, `cannot be loaded: ${problem}${fix}`);
  }
  if (spec === undefined) {
    throw badFile(source.name, undefined, 'has no default export. Write "export default { children: [...] }"');
  }
  return { spec, lineOf: (location) => findLine(text, spec, location) };
}

function lineIn(trace: string, file: string): number | undefined {
  return Number.parseInt(trace.split(`${file}:`)[1]) || undefined;
}

// The error of an import that does not compile has no position; only Node's own report of it has.
async function lineOfSyntaxError(path: string): Promise<number | undefined> {
  const node = spawn(process.execPath, ['--check', path], { stdin: 'ignore', stdout: 'ignore' });
  let report = '';
  node.on('stderr', (line) => (report += `${line}\n`));
  await node.exited;
  return lineIn(report, path);
}
