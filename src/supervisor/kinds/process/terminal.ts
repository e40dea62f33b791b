import { safely } from '../../../loop/index.js';
import type { Subprocess, TerminalSize } from '../../../process/index.js';
import type { Terminal } from '../../spec/run.js';

/** `pty` is the option that the process was started with. It gives bytes, not lines. */
export function attachTo(process: Subprocess, pty: true | TerminalSize): Terminal {
  const listeners: ((bytes: unknown) => void)[] = [];
  let isResized = false;
  const resize = (columns: number, rows: number): void => process.resize(columns, rows);
  return {
    ended: process.exited.then(() => {}),
    write: (bytes) => void process.write(bytes),
    resize({ columns, rows }) {
      resize(columns, rows);
      isResized = true;
    },
    onData(callback) {
      const listener = (bytes: unknown): void => callback(bytes as Buffer);
      listeners.push(listener);
      process.on('stdout', listener);
    },
    close() {
      for (const listener of listeners.splice(0)) process.off('stdout', listener);
      const { columns = 80, rows = 24 } = pty === true ? {} : pty;
      if (isResized) safely(() => resize(columns, rows));
    },
  };
}
