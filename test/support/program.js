import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { longestRun } from './patience.js';

export const root = fileURLToPath(new URL('../..', import.meta.url));

const entry = JSON.stringify(import.meta.resolve('evisor'));

/**
 * A module that calls `body(evisor, input)`, for another process or thread. The function is sent as text, so it can
 * use no outer variable; `process.getBuiltinModule` gives it Node's modules.
 */
export function sourceOf(body, input) {
  return `await (${body})(await import(${entry}), ${JSON.stringify(input)});`;
}

/** The command line of a Node process that runs `body`. */
export function commandOf(body, { input, flags = [] } = {}) {
  return [process.execPath, ...flags, '--input-type=module', '--eval', sourceOf(body, input)];
}

/** Starts a command, and gives `{ process, nextLine(), result }`. */
export function startCommand([file, ...args], options) {
  const child = spawn(file, args, { cwd: root, timeout: longestRun(), killSignal: 'SIGKILL', ...options });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name]?.setEncoding('utf8').on('data', (text) => (output[name] += text));
  let linesRead = 0;
  return {
    process: child,
    async nextLine() {
      while (output.stdout.split('\n').length <= linesRead + 1) await once(child.stdout, 'data');
      return output.stdout.split('\n')[linesRead++];
    },
    result: once(child, 'close').then(([code, signal]) => ({ code, signal, ...output })),
  };
}

/** Starts `body` in a new Node process. `wrapper` is a command to run that under. */
export function startProgram(body, { input, flags, wrapper = [], ...options } = {}) {
  return startCommand([...wrapper, ...commandOf(body, { input, flags })], options);
}

/** The lines that a command prints. It must exit with 0, and say nothing on stderr. */
export async function linesOf({ result }) {
  const { code, signal, stdout, stderr } = await result;
  if (code !== 0 || stderr) throw new Error(`the program ended with ${signal ?? code}\n${stderr}\n${stdout}`);
  return stdout.split('\n').slice(0, -1);
}

/** Runs `body` in a new Node process, and gives the lines that it prints. */
export function printed(body, options) {
  return linesOf(startProgram(body, options));
}

/** Runs `body` in a new Node process, and gives the JSON value that it prints last. */
export async function reported(body, options) {
  return JSON.parse((await printed(body, options)).at(-1));
}
