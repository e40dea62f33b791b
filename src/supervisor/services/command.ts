import { checkCString, outOfRange, wrongType } from '../../loop/index.js';
import type { SpawnOptions } from '../../process/index.js';
import { at, checkText } from '../spec/reader.js';
import type { Command } from '../spec/types.js';
import { withExec } from './shell.js';

export function checkCommand(value: unknown, name: string): Command {
  if (typeof value === 'string') return checkText(value, name);
  if (!Array.isArray(value)) throw wrongType(name, 'a string or an array of strings', value);
  if (value.length === 0) throw outOfRange(name, 'an array that names a program', value);
  return Array.from(value, (word, index) =>
    at(index, () => (index === 0 ? checkText : checkCString)(word, `word ${index + 1} in ${name}`)),
  );
}

/** `env` is what the process is given on top of this one's environment. */
export function toArgv(command: Command, env: SpawnOptions['env']): string[] {
  if (typeof command !== 'string') return [...command];
  const valueOf = (name: string): string => String((env && Object.hasOwn(env, name) ? env : process.env)[name] ?? '');
  return ['/bin/sh', '-c', withExec(command, valueOf)];
}
