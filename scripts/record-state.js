// Prints the state that this version hands over, as a sample for test/fixtures/hand-over/. Each format has one, which
// test/cli/stored-state.test.js has every later version take over. Paths become $FOLDER, $NODE and $ROOT.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { createInterface } from 'node:readline';
import { root } from './lib/run.js';

const SPEC = `strategy: one_for_one
children:
  - { id: step, command: 'true', ready: exit }
  - { id: web, command: 'echo up; printf half; exec sleep 600', ready: { line: up }, listen: '127.0.0.1:0', instances: 2 }
  - id: group
    children:
      - { id: stopped, command: exec sleep 600 }
      - { id: told, command: 'echo >&3; exec sleep 600', ready: { fd: 3 }, log: told.log }
  - { id: job, command: 'true', schedule: { cron: '0 0 1 1 *' } }
  - { id: waiting, command: exit 3, delay: 1h, optional: true }
`;

const folder = realpathSync(mkdtempSync(`${tmpdir()}/evisor-`));
const options = { cwd: folder, env: { PATH: '/usr/bin:/bin', TMPDIR: folder, EVISOR_SOCKET: 'socket' } };
writeFileSync(`${folder}/evisor.yaml`, SPEC);
writeFileSync(`${folder}/.env`, 'GREETING=hello\n');
// A proof finds the state at descriptor 3.
writeFileSync(`${folder}/copy.cjs`, "require('fs').copyFileSync('/proc/self/fd/3', 'state.json')");
const run = spawn(process.execPath, [`${root}dist/cli.js`, 'run'], options);
try {
  for await (const line of createInterface(run.stderr)) if (line.includes('all children are ready')) break;
  run.stderr.resume();
  execFileSync(process.execPath, [`${root}dist/cli.js`, 'stop', 'group/stopped'], options);
  const socket = connect(`${folder}/socket`).resume();
  socket.write(`${JSON.stringify({ action: 'runtime', node: process.execPath, script: `${folder}/copy.cjs` })}\n`);
  await once(socket, 'close');
  const text = readFileSync(`${folder}/state.json`, 'utf8');
  const general = text.replaceAll(folder, '$FOLDER').replaceAll(process.execPath, '$NODE').replaceAll(root, '$ROOT/');
  console.log(JSON.stringify(JSON.parse(general).state));
} finally {
  run.kill();
  await once(run, 'exit');
  rmSync(folder, { recursive: true });
}
