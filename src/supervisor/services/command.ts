import { checkCString, outOfRange, wrongType } from '../../loop/arguments.js';
import { at, checkText } from '../spec/reader.js';
import type { Command } from '../spec/types.js';

// Quoted or escaped text, in which no character is an operator.
const QUOTED = String.raw`'[^']*'|"(?:[^"\\]|\\.)*"|\\.`;
const ASSIGNMENTS = new RegExp(String.raw`^\s*(?:[A-Za-z_]\w*=(?:${QUOTED}|[^\s'"\\])*\s+)*`, 's');
const NOT_A_PROGRAM = /^(?:exec|eval|command|exit|\.|!|:)(?:\s|$)/;

export function checkCommand(value: unknown, name: string): Command {
  if (typeof value === 'string') return checkText(value, name);
  if (!Array.isArray(value)) throw wrongType(name, 'a string or an array of strings', value);
  if (value.length === 0) throw outOfRange(name, 'an array that names a program', value);
  return Array.from(value, (word, index) =>
    at(index, () => (index === 0 ? checkText : checkCString)(word, `word ${index + 1} in ${name}`)),
  );
}

export function toArgv(command: Command): string[] {
  return typeof command === 'string' ? ['/bin/sh', '-c', command] : [...command];
}

/** Makes the shell become the program of a simple command, which then has the pid that `LISTEN_PID` names. */
export function withExec(command: Command): Command {
  if (typeof command !== 'string') return command;
  const bare = command.trim().replace(new RegExp(QUOTED, 'gs'), '').replace(/[<>]&/g, '');
  const assignments = ASSIGNMENTS.exec(command)![0];
  const rest = command.slice(assignments.length);
  return /[;&|()`\n]/.test(bare) || NOT_A_PROGRAM.test(rest) ? command : `${assignments}exec ${rest}`;
}
