import { realpathSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { spawn } from '../../index.js';
import { badFile, messageOf } from '../failure.js';
import type { Draft } from './draft.js';
import { lineAt, readText, type Source } from './text.js';

let imports = 0;

/** Runs a module afresh, and takes its default export. What it imports is loaded only once, as ever. */
export async function readModule(source: Source): Promise<Draft> {
  const text = readText(source);
  const path = realpathSync(source.path);
  // Node keeps an ES module by its URL, and a CommonJS one by its path.
  const url = `${pathToFileURL(path).href}?${++imports}`;
  delete process.getBuiltinModule('node:module').createRequire(path).cache[path];
  let spec: unknown;
  try {
    spec = await ((await import(url)) as { default?: unknown }).default;
  } catch (error) {
    const trace = error instanceof Error ? (error.stack ?? '') : '';
    const line = lineIn(trace, url) ?? lineIn(trace, path) ?? (await lineOfSyntaxError(path));
    throw badFile(source.name, line, `cannot be loaded: ${messageOf(error).split('\n')[0]}`);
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

/** Follows the ids and keys through the source. That finds what is written out, and nothing that is computed. */
function findLine(text: string, spec: unknown, location: readonly (string | number)[]): number | undefined {
  let offset = 0;
  let value = spec;
  for (const step of location) {
    value = (value as Record<string | number, unknown> | null | undefined)?.[step];
    const word = typeof step === 'string' ? step : (value as { id?: unknown } | null | undefined)?.id;
    if (typeof word !== 'string') continue;
    const literal = word.replace(/\W/g, '\\$&');
    const pattern =
      typeof step === 'string' ? `(?<![\\w-])${literal}['"]?\\s*[:,(]` : `\\bid['"]?:\\s*['"\`]${literal}['"\`]`;
    const found = text.slice(offset).search(new RegExp(pattern));
    if (found < 0) return undefined;
    offset += found;
    if (typeof step === 'number') offset = Math.max(0, text.lastIndexOf('{', offset));
  }
  return offset === 0 ? undefined : lineAt(text, offset);
}
