// Kills random processes in a tree of 100 under `evisor run`, and meanwhile deletes its control socket, pauses it,
// takes its descriptors away and reloads it. Then checks that the tree is whole and has leaked nothing.
// Usage: [CHAOS_SEED=N] node scripts/chaos.js [KILLS]. Prints its figures as JSON, and exits with 1 if a check fails.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { Dice } from './lib/dice.js';
import { root } from './lib/run.js';

const SIZE = 100;
const KILLS_A_ROUND = 500;
const CLI = join(root, 'dist/cli.js');
const TREE = join(root, 'scripts/lib/chaos-tree.js');

const kills = Number(process.argv[2] ?? 2000);
if (!Number.isInteger(kills) || kills < 1) {
  console.error('usage: node scripts/chaos.js [KILLS]');
  process.exit(2);
}

const folder = mkdtempSync(join(tmpdir(), 'evisor-chaos-'));
const socket = join(folder, 'control.sock');
const surroundings = { cwd: folder, env: { ...process.env, TMPDIR: folder, EVISOR_SOCKET: socket } };
const supervisor = spawn(process.execPath, ['--expose-gc', CLI, 'run', '--json', TREE], {
  ...surroundings,
  stdio: ['ignore', 'pipe', 'inherit', 'pipe'],
});
const ended = once(supervisor, 'close');
const reports = createInterface(supervisor.stdio[3]);
const counts = { start: 0, giveUp: 0, reload: 0 };
createInterface(supervisor.stdout).on('line', (line) => {
  const { type } = JSON.parse(line);
  if (type in counts) counts[type]++;
});
const killed = new Set();
const dice = new Dice(Number(process.env.CHAOS_SEED ?? 1));

/** Each fault is given a function that does some killing, to call while the fault lasts. */
const FAULTS = {
  async deletedSocket(kill) {
    rmSync(socket);
    await kill();
    await until('the control socket is back', () => existsSync(socket));
  },

  async pause(kill) {
    supervisor.kill('SIGSTOP');
    await kill(SIZE / 4);
    await sleep(200);
    supervisor.kill('SIGCONT');
  },

  async noDescriptors(kill) {
    const limit = (value) => execFileSync('prlimit', [`--pid=${supervisor.pid}`, `--nofile=${value}:`]);
    const [, before] = /^Max open files +(\w+)/m.exec(readProc(supervisor.pid, 'limits'));
    // With a limit among the descriptors that are in use, some starts get a part of what they need.
    limit(dice.below(200) + 10);
    await kill(SIZE / 10);
    await sleep(100);
    limit(before);
  },

  async reload(kill) {
    assert.equal(await evisor('reload', 'n0/n0/n0'), 0, 'a reload failed, though nothing was being killed');
    // This one fails if a kill hits a new run.
    const [code] = await Promise.all([evisor('reload', `n${dice.below(5)}/n${dice.below(4)}`), kill()]);
    assert.ok(code <= 1, `a reload among kills exited with ${code}`);
  },
};

try {
  await untilWhole();
  const warmUp = Math.ceil(kills / 4);
  await rage(warmUp);
  const before = await measure();
  await rage(kills - warmUp);
  const after = await measure();
  const groups = new Set(leaders());
  const strays = await straysBeside(groups);
  supervisor.kill('SIGTERM');
  const [status] = await ended;
  const leftOver = await straysBeside(new Set());

  const figures = { kills: killed.size, ...counts, up: groups.size, strays, leftOver, status, before, after };
  console.log(JSON.stringify(figures, null, 2));
  const flat = after.descriptors === before.descriptors && after.heapMB < before.heapMB + 2;
  if (groups.size !== SIZE || strays > 0 || leftOver > 0 || status !== 0 || !flat) process.exitCode = 1;
} finally {
  supervisor.kill('SIGKILL');
  rmSync(folder, { recursive: true, force: true });
}

/** Makes so many kills, in rounds that each have every fault. */
async function rage(count) {
  const goal = killed.size + count;
  while (killed.size < goal) {
    const end = Math.min(killed.size + KILLS_A_ROUND, goal);
    const share = Math.floor((end - killed.size) / 5);
    const kill = (most = share) => killAtRandom(Math.min(most, share), false);
    await FAULTS.reload(kill);
    for (const fault of [FAULTS.deletedSocket, FAULTS.pause, FAULTS.noDescriptors]) await fault(kill);
    await killAtRandom(end - killed.size, true);
    await untilWhole();
  }
}

/** Kills land in bursts, and so in the middle of restarts. Unless `patient`, they end when none is left to kill. */
async function killAtRandom(count, patient) {
  for (let made = 0; made < count; made++) {
    if (patient) await until('there is a process to kill', killOne);
    else if (!killOne()) return;
    if (dice.below(10) < 7) await sleep(dice.below(10));
  }
}

function killOne() {
  const pids = children();
  const start = dice.below(pids.length);
  const pid = [...pids.slice(start), ...pids.slice(0, start)].find(isLeader);
  if (pid === undefined) return false;
  const name = nameOf(pid);
  try {
    process.kill(pid, 'SIGKILL');
    killed.add(name);
    return true;
  } catch {
    // Its supervisor has just stopped it.
    return false;
  }
}

function untilWhole() {
  return until('the tree is whole', async () => leaders().length === SIZE && (await evisor('status')) === 0);
}

async function until(what, condition) {
  for (const deadline = performance.now() + 60_000; !(await condition()); await sleep(10)) {
    const end = supervisor.exitCode ?? supervisor.signalCode;
    assert.equal(end, null, `the supervisor ended with ${end} before ${what}`);
    assert.ok(performance.now() < deadline, `waited in vain until ${what}`);
  }
}

/** Runs the command, and gives its exit status. */
async function evisor(...args) {
  const command = spawn(process.execPath, [CLI, ...args], { ...surroundings, stdio: 'ignore', timeout: 60_000 });
  const [code, signal] = await once(command, 'exit');
  return code ?? signal;
}

async function measure() {
  const isConnection = (line) => line.endsWith(` ${socket}`) && line.split(' ')[5] === '03';
  const sockets = () => readProc(supervisor.pid, 'net/unix').split('\n');
  await until("the last command's connection has closed", () => !sockets().some(isConnection));
  supervisor.kill('SIGVTALRM');
  return JSON.parse(await once(reports, 'line', { signal: AbortSignal.timeout(60_000) }));
}

/** Counts the marked processes outside these groups, giving those just killed a moment to die. */
async function straysBeside(groups) {
  for (let tries = 0; ; tries++) {
    const marked = readdirSync('/proc').filter((pid) => /^\d+$/.test(pid) && isMarked(pid));
    const count = marked.filter((pid) => !groups.has(groupOf(pid))).length;
    if (count === 0 || tries === 100) return count;
    await sleep(50);
  }
}

function children() {
  return readProc(supervisor.pid, `task/${supervisor.pid}/children`).split(' ').filter(Boolean).map(Number);
}

function leaders() {
  return children().filter(isLeader);
}

/** Whether it is a run of the tree that has not been killed. */
function isLeader(pid) {
  return groupOf(pid) === pid && isMarked(pid) && !killed.has(nameOf(pid));
}

function isMarked(pid) {
  return readProc(pid, 'environ').includes(`EVISOR_CHAOS=${supervisor.pid}\0`);
}

/** In a long run pids are used again, but not with the same time of birth. */
function nameOf(pid) {
  return `${pid} ${statOf(pid)[19]}`;
}

function groupOf(pid) {
  return Number(statOf(pid)[2]);
}

function statOf(pid) {
  return readProc(pid, 'stat').split(') ').at(-1).split(' ');
}

function readProc(pid, file) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'latin1');
  } catch {
    return '';
  }
}
