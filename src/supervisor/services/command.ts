import { checkCString, outOfRange, wrongType } from '../../loop/arguments.js';
import { at, checkText } from '../spec/reader.js';
import type { Command } from '../spec/types.js';

// Quoted or escaped text, in which no character is an operator.
const QUOTED = String.raw`'[^']*'|"(?:[^"\\]|\\.)*"|\\.`;
const ASSIGNMENTS = new RegExp(String.raw`^\s*(?:[A-Za-z_]\w*=(?:${QUOTED}|[^\s'"\\])*\s+)*`, 's');
// What the shell does itself, as the first word of a command.
const NOT_A_PROGRAM = new RegExp(
  String.raw`^(?:[!#:[{]|\.\s|\w+=|(?:alias|break|builtin|cd|command|continue|declare|echo|eval|exec|exit|export|getopts|` +
    String.raw`hash|jobs|kill|let|local|printf|pwd|read|readonly|return|set|shift|source|test|times?|trap|type|ulimit|` +
    String.raw`umask|unalias|unset|wait)(?![\w./-]))`,
);

export function checkCommand(value: unknown, name: string): Command {
  if (typeof value === 'string') return checkText(value, name);
  if (!Array.isArray(value)) throw wrongType(name, 'a string or an array of strings', value);
  if (value.length === 0) throw outOfRange(name, 'an array that names a program', value);
  return Array.from(value, (word, index) =>
    at(index, () => (index === 0 ? checkText : checkCString)(word, `word ${index + 1} in ${name}`)),
  );
}

export function toArgv(command: Command): string[] {
  return typeof command === 'string' ? ['/bin/sh', '-c', withExec(command)] : [...command];
}

/**
 * Makes the shell become the program of a simple command, as bash does by itself and Debian's sh does not. The pid,
 * the exit status and `LISTEN_PID` are then the program's own. Anything in doubt is left as it is.
 */
function withExec(command: string): string {
  const bare = command.trim().replace(new RegExp(QUOTED, 'gs'), '').replace(/[<>]&/g, '');
  const assignments = ASSIGNMENTS.exec(command)![0];
  const rest = command.slice(assignments.length);
  // Quotes and spaces nest in these, so the assignments may not end where they seem to.
  const nests = /`|\$\(|\$\{(?![^\s'"{]*\})/.test(assignments);
  return nests || /[;&|()`\n]/.test(bare) || NOT_A_PROGRAM.test(rest) ? command : `${assignments}exec ${rest}`;
}
