import { expect } from 'chai';
import { measureUsage, spawn, Supervisor } from 'evisor';
import { asleep, history, rejection, sandbox, seen } from './support/helpers.js';
import { errorOf } from '../support/scratch.js';

const MIB = 1024 * 1024;
// The shell holds 30 MB in a variable.
const HOG = 'x=$(head -c 30000000 /dev/zero | tr "\\0" x); echo full; sleep 60; true';
const line = (child) => new Promise((resolve) => child.once('stdout', resolve));

describe('measureUsage()', () => {
  const box = sandbox();
  const start = (command) => box.keep(spawn('sh', ['-c', command]));

  it('counts descendants, even one whose parent has gone, and leaves out what has ended', async () => {
    const [orphaning, plain, ended] = [start(`( (${HOG}) & ); exec sleep 60`), start('exec sleep 60'), start('true')];
    await Promise.all([line(orphaning), ended.exited, asleep(plain.pid)]);
    const before = process.memoryUsage.rss();
    const usage = await measureUsage([orphaning.pid, plain.pid, ended.pid, process.pid]);
    const own = [before, process.memoryUsage.rss()];
    expect([...usage.keys()]).to.eql([orphaning.pid, plain.pid, process.pid]);
    expect(usage.get(orphaning.pid).memory).to.be.above(28 * MIB);
    expect(usage.get(plain.pid).memory).to.be.within(1, 10 * MIB);
    expect(usage.get(process.pid).memory).to.be.within(Math.min(...own) - 20 * MIB, Math.max(...own) + 20 * MIB);
  });

  it('counts the CPU of descendants that have ended', async () => {
    const child = start(`'${process.execPath}' -e 'while (process.cpuUsage().user < 3e5);'; echo done; exec sleep 60`);
    await line(child);
    await asleep(child.pid);
    const { cpu, cpuTime } = (await measureUsage([child.pid])).get(child.pid);
    expect(cpuTime).to.be.within(0.28, 10);
    expect(cpu).to.be.within(0.005, 4);
  });

  it('refuses what is no pid', () => rejection(measureUsage(['1']), TypeError, /pids\[0\]/));
});

describe('the option maxMemory', () => {
  const box = sandbox();
  const over = { maxMemory: '20M', ready: { line: 'up' } };

  it('replaces a run whose descendant is too large, with no gap where it can, and fails a step', async () => {
    const once = (name) => `echo up; test -e ${name} || { touch ${name}; (${HOG}); }; sleep 60`;
    const cwd = box.folder();
    const app = await box.start({
      children: [
        { id: 'plain', command: once('plain'), cwd, ...over },
        { id: 'server', command: once('server'), cwd, listen: '127.0.0.1:0', ...over },
        { id: 'small', command: 'echo up; exec sleep 60', ...over },
      ],
    });
    const step = app.addChild({ id: 'step', command: HOG, ready: 'exit', maxMemory: '20M', restart: 'temporary' });
    await rejection(step, Error, /used [\d.]+M of memory, more than its maxMemory of 20M/);
    const steps = async (path) => {
      const { pid, memory, max } = await seen(app, 'overMemory', path);
      expect([max, memory > max]).to.eql([20 * MIB, true]);
      await seen(app, 'exit', path, { pid, failed: false });
      const events = () => history(app, 'ready', 'stop').filter((event) => event.endsWith(path));
      while (events().length < 3) await new Promise((resolve) => app.once('ready', resolve));
      return events().map((event) => event.split(' ')[0]);
    };
    expect(await steps('plain')).to.eql(['ready', 'stop', 'ready']);
    expect(await steps('server')).to.eql(['ready', 'ready', 'stop']);
    expect(history(app, 'overMemory')).to.have.members(['overMemory plain', 'overMemory server']);
  });

  it('must be a size', () => {
    const { message } = errorOf(() => new Supervisor({ children: [{ id: 'a', command: 'true', maxMemory: 'lots' }] }));
    expect(message).to.match(/^maxMemory of child "a" must be a number of bytes or a size/);
  });
});
