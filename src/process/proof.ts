import { closeSync } from 'node:fs';
import { stateError } from '../loop/errors.js';
import { timer } from '../watchers/timer.js';
import { memoryFile, readMemoryFile } from './exec.js';
import { spawn } from './subprocess.js';
import { PROOF, type Will } from './succession.js';

const LINES_KEPT = 20;

/** @internal Runs `command` in a process of its own, and rejects with the cause unless it accepts the state. */
export async function prove([file, ...args]: string[], state: unknown, seconds: number): Promise<void> {
  const fds = [memoryFile(JSON.stringify({ state, fds: [] } satisfies Will))];
  try {
    fds.push(memoryFile(''));
    const proof = spawn(file, args, { stdin: 'ignore', stdout: 'ignore', fds, pidEnv: PROOF });
    const lines: string[] = [];
    proof.on('stderr', (line) => lines.push(line) > LINES_KEPT && lines.shift());
    const deadline = timer(seconds, 0, () => void proof.kill('SIGKILL', { expected: true }));
    const { code, signal, expected } = await proof.exited;
    deadline.stop();
    const verdict = readMemoryFile(fds[1]);
    if (verdict === 'ok' && code === 0) return;
    const end = expected ? `gave no answer in ${seconds}s` : signal ? `was killed by ${signal}` : `exited with ${code}`;
    const cause = verdict.startsWith('no ')
      ? verdict.slice(3)
      : [`it ${end} before it had read the state`, ...lines.filter(Boolean)].join('\n  ');
    throw stateError('ERR_HAND_OVER', cause);
  } finally {
    for (const fd of fds) closeSync(fd);
  }
}
