// cluster.js evisor|pm2 reload COUNT|serve: four instances of cluster-app.cjs, under load from wrk.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { Agent, get } from 'node:http';
import { tmpdir } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { freePort } from '../../test/support/scratch.js';
import { isRunning } from '../../test/support/system.js';
import { COMMAND } from '../lib/supervisors.js';
import { median, microsEach, repeat, report } from '../lib/trial.js';

const INSTANCES = 4;
const POST = `wrk.method, wrk.body, wrk.headers["Content-Type"] = "POST", '{"n":1}', "application/json"`;
const [who, work, reloads] = process.argv.slice(2);
const app = `${import.meta.dirname}/cluster-app.cjs`;
const cwd = mkdtempSync(`${tmpdir()}/evisor-bench-`);
const env = {
  ...process.env,
  PORT: freePort(),
  PM2_HOME: `${cwd}/pm2`,
  // These keep pm2 from asking its makers for the latest version.
  PM2_DISABLE_VERSION_CHECK: 'true',
  PM2_DISCRETE_MODE: 'true',
};
mkdirSync(env.PM2_HOME);
const url = `http://127.0.0.1:${env.PORT}/`;
const run = (file, ...args) => promisify(execFile)(file, args, { cwd, env });

const managers = {
  evisor() {
    const args = [COMMAND, 'run', '-i', INSTANCES, '--', process.execPath, app];
    const tree = spawn(process.execPath, args, { cwd, env, stdio: 'ignore' });
    return {
      reload: () => run(process.execPath, COMMAND, 'reload', 'app'),
      stop: () => tree.kill() && once(tree, 'exit'),
    };
  },
  async pm2() {
    await run('pm2', 'start', app, '--name', 'app', '-i', INSTANCES);
    const daemon = Number(readFileSync(`${env.PM2_HOME}/pm2.pid`, 'utf8'));
    const stop = async () => {
      await run('pm2', 'kill');
      while (isRunning(daemon)) await sleep(20);
    };
    return { reload: () => run('pm2', 'reload', 'app'), stop };
  },
};

async function pidAt(agent) {
  const [response] = await once(get(url, { agent }), 'response');
  return (await response.toArray()).join('');
}

/** How many times its share the busiest instance gets, of 200 connections that are opened at once and kept. */
async function spread() {
  const agent = new Agent({ keepAlive: true });
  const counts = new Map();
  for (const pid of await Promise.all(Array.from({ length: 200 }, () => pidAt(agent)))) {
    counts.set(pid, (counts.get(pid) ?? 0) + 1);
  }
  agent.destroy();
  return Math.max(...counts.values()) / (200 / INSTANCES);
}

async function rate(seconds, ...flags) {
  const { stdout } = await run('wrk', '-t1', '-c64', `-d${seconds}s`, ...flags, url);
  return Number(/Requests\/sec:\s*([\d.]+)/.exec(stdout)[1]);
}

const works = {
  async serve() {
    const busiest = await spread();
    await rate(2);
    return { busiest, kept: await rate(2), fresh: await rate(2, '-H', 'Connection: close') };
  },

  async reload(manager) {
    // wrk obeys Connection: close, and counts an error if a connection ends under a request.
    writeFileSync(`${cwd}/post.lua`, POST);
    const load = run('wrk', '-t1', '-c16', '-d1h', '--timeout', '30s', '-s', 'post.lua', url);
    const times = await repeat(Number(reloads), () => microsEach(1e6, manager.reload)).finally(() =>
      load.child.kill('SIGINT'),
    );
    const failures = (await load).stdout.match(/(?<=(?:connect|read|write|timeout|responses:) )\d+/g) ?? [];
    return { seconds: median(times), lost: failures.reduce((sum, count) => sum + Number(count), 0) };
  },
};

const manager = await managers[who]();
try {
  for (const pids = new Set(); pids.size < INSTANCES; await sleep(10))
    await pidAt(false).then(
      (pid) => pids.add(pid),
      () => {},
    );
  report(await works[work](manager));
} finally {
  await manager.stop();
  rmSync(cwd, { recursive: true });
}
