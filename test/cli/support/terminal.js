import { spawn } from 'evisor';
import { until } from '../../support/wait.js';
import { EVISOR } from './command.js';

/** Runs the command on a terminal, from a shell that then prints its status and the terminal's settings. */
export function onTerminal(here, args, size = true) {
  const script = '"$@"; echo "status $?"; stty -a';
  const options = { pty: size, lines: false, cwd: here.folder, env: { ...here.env, NO_COLOR: '1' } };
  const process = here.scratch.keep(spawn('sh', ['-c', script, 'sh', ...EVISOR, ...args], options));
  const terminal = {
    process,
    text: '',
    sees: (pattern) =>
      until(() => pattern.test(terminal.text)).catch(() =>
        Promise.reject(new Error(`no ${pattern} in:\n${terminal.text}`)),
      ),
    ended: process.exited.then(() => terminal.text.replaceAll('\r', '')),
  };
  const decoder = new TextDecoder();
  process.on('stdout', (bytes) => (terminal.text += decoder.decode(bytes, { stream: true })));
  return terminal;
}
