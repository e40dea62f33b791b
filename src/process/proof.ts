import { closeSync } from 'node:fs';
import { timer } from '../watchers/timer.js';
import { memoryFile, readMemoryFile } from './exec.js';
import { spawn } from './subprocess.js';
import { PROOF, type Verdict, type Will } from './succession.js';

const LINES_KEPT = 20;

/** @internal Runs `command` in a process of its own, to see whether it would accept the state. */
export async function prove(
  [file, ...args]: string[],
  variables: NodeJS.ProcessEnv,
  state: unknown,
  seconds: number,
): Promise<Verdict> {
  const env = { ...Object.fromEntries(Object.keys(process.env).map((name) => [name, undefined])), ...variables };
  const fds = [memoryFile(JSON.stringify({ state, fds: [] } satisfies Will))];
  try {
    fds.push(memoryFile(''));
    const proof = spawn(file, args, { stdin: 'ignore', stdout: 'ignore', env, fds, pidEnv: PROOF });
    const lines: string[] = [];
    proof.on('stderr', (line) => line && lines.push(line) > LINES_KEPT && lines.shift());
    const deadline = timer(seconds, 0, () => void proof.kill('SIGKILL', { expected: true }));
    const { code, signal, expected } = await proof.exited;
    deadline.stop();
    const verdict = signal ? '' : readMemoryFile(fds[1]);
    if (verdict) return JSON.parse(verdict) as Verdict;
    const end = expected ? `took over ${seconds}s` : signal ? `was killed by ${signal}` : `exited with code ${code}`;
    return { objection: [`it ${end} before it had read the state`, ...lines].join('\n  ') };
  } finally {
    for (const fd of fds) closeSync(fd);
  }
}
