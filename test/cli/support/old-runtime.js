// old-runtime.js SAMPLE COMMAND...: plays the evisor that wrote a sample of the state, and hands over to the command.
// The sample's processes and descriptors are long gone, so live ones take their places.
import { readFileSync, writeFileSync } from 'node:fs';
import { once } from 'node:events';
import { bequeath, prove, spawn } from '../../../out/process/index.js';
import { listen } from '../../../out/watchers/index.js';
import { root } from '../../support/program.js';

const [sample, ...command] = process.argv.slice(2);
const places = { $FOLDER: process.cwd(), $NODE: process.execPath, $ROOT: root };
const text = readFileSync(`${root}test/fixtures/hand-over/${sample}`, 'utf8');
const state = JSON.parse(text.replace(/\$(FOLDER|NODE|ROOT)/g, (name) => places[name]));
const { tree, data } = state;
tree.monotonic = Number(process.hrtime.bigint()) / 1e9;
tree.jobs = [];
for (const [name, content] of JSON.parse(data.archive[0].text).contents) writeFileSync(name, content);

const { objection } = await prove(command, process.env, state, 60);
if (objection !== undefined) throw new Error(objection);

const runs = tree.runs.flatMap(({ body }) => body ?? []);
const script = 'trap \'echo " a line"; exit\' TERM; echo; sleep 600 & wait';
const live = runs.map(() => spawn('sh', ['-c', script]));
await Promise.all(live.map((process) => once(process, 'stdout')));
console.log('pids', live.map(({ pid }) => pid).join());

bequeath(command, (keep) => {
  const quiet = () => keep(listen('127.0.0.1:0'));
  runs.forEach(({ process, parts }, index) => {
    const { pid, tether, ends } = live[index]._save(keep);
    Object.assign(process, { pid, tether, ends });
    if (parts.channel) parts.channel.state.fd = quiet();
  });
  for (const socket of tree.commons.sockets) socket.fd = quiet();
  for (const { door } of tree.commons.families.families)
    Object.assign(door, { fds: door.fds.map(quiet), file: quiet() });
  data.server = { fd: keep(listen(data.socket)), clients: [] };
  return [state, process.env];
});
