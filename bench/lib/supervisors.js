// How to run each supervisor on `count` copies of a script. Each writes its own files into `folder`.
import { spawn, spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const COMMAND = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));
const RESPAWN = fileURLToPath(new URL('../trials/respawn.js', import.meta.url));

const names = (count) => Array.from({ length: count }, (_, index) => `p${index}`);

/** Each gives a function that starts it, which gives `{ pid(), stop() }`. Settings are the defaults but as noted. */
export const supervisors = {
  evisor(folder, script, count) {
    // As in the others, a burst of restarts must not end the whole tree.
    const spec = { intensity: false, children: names(count).map((id) => ({ id, command: [script] })) };
    writeFileSync(`${folder}/evisor.json`, JSON.stringify(spec));
    return () => ({
      ...inForeground(folder, process.execPath, [COMMAND, 'run']),
      list: [process.execPath, [COMMAND, 'status'], { cwd: folder }],
    });
  },

  'spawn() alone'(folder, script, count) {
    return () => inForeground(folder, process.execPath, [RESPAWN, script, count]);
  },

  'spawn() and reapOrphans()'(folder, script, count) {
    return () => inForeground(folder, process.execPath, [RESPAWN, script, count, 'sweep']);
  },

  pm2(folder, script, count) {
    const apps = names(count).map((name) => ({ name, script, interpreter: 'none' }));
    writeFileSync(`${folder}/apps.json`, JSON.stringify({ apps }));
    // The last two keep it from asking its makers for the latest version.
    const env = {
      ...process.env,
      PM2_HOME: `${folder}/pm2`,
      PM2_DISABLE_VERSION_CHECK: 'true',
      PM2_DISCRETE_MODE: 'true',
    };
    mkdirSync(env.PM2_HOME);
    const options = { cwd: folder, env, stdio: 'ignore' };
    return () => {
      spawn('pm2', ['start', 'apps.json'], options);
      return {
        pid: () => Number(readFileSync(`${env.PM2_HOME}/pm2.pid`, 'utf8')),
        stop: () => spawnSync('pm2', ['kill'], options),
        list: ['pm2', ['list'], { cwd: folder, env }],
      };
    };
  },

  supervisord(folder, script, count) {
    const programs = names(count).map((name) => `[program:${name}]\ncommand=${script}\nautorestart=true\n`);
    writeFileSync(
      `${folder}/supervisord.conf`,
      `[supervisord]\nnodaemon=true\nchildlogdir=${folder}\n${programs.join('')}`,
    );
    return () => inForeground(folder, 'supervisord', ['-c', 'supervisord.conf']);
  },

  runit(folder, script, count) {
    for (const name of names(count)) {
      mkdirSync(`${folder}/services/${name}`, { recursive: true });
      symlinkSync(script, `${folder}/services/${name}/run`);
    }
    return () => inForeground(folder, 'runsvdir', ['services'], 'SIGHUP');
  },
};

function inForeground(cwd, file, args, stopSignal = 'SIGTERM') {
  const child = spawn(file, args, { cwd, stdio: 'ignore' });
  return { pid: () => child.pid, stop: () => child.kill(stopSignal) };
}
