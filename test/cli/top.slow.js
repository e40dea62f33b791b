import { execFileSync } from 'node:child_process';
import { expect } from 'chai';
import { EVISOR, polite, useProjects } from './support/command.js';
import { needs } from '../support/needs.js';
import { children } from '../support/system.js';
import { until } from '../support/wait.js';
import { read } from '../support/log-files.js';

describe('evisor top', () => {
  const project = useProjects();

  /** A shell in a terminal of 80 by 24, in which `top` has been typed. */
  async function open(here) {
    const options = { cwd: here.folder, env: { ...process.env, ...here.env }, encoding: 'utf8' };
    const tmux = (...words) =>
      execFileSync('tmux', ['-u', '-S', here.path('tmux'), '-f', '/dev/null', ...words], options);
    tmux('new-session', '-d', '-x', '80', '-y', '24', 'bash --norc');
    project.scratch.defer(() => tmux('kill-server'));
    const terminal = {
      tmux,
      type: (...keys) => tmux('send-keys', ...keys),
      screen: () => tmux('capture-pane', '-p'),
      async sees(pattern) {
        await until(() => pattern.test(terminal.screen())).catch(() =>
          expect.fail(`no ${pattern} in:\n${terminal.screen()}`),
        );
      },
      async start() {
        terminal.type(
          `clear; stty -g > before; '${EVISOR.join("' '")}' top; echo "status $?"; stty -g > after`,
          'Enter',
        );
        await terminal.sees(/ running +CPU/);
      },
      async isRestored() {
        await until(() => read(here.path('after')).endsWith('\n'));
        expect(read(here.path('after'))).to.equal(read(here.path('before')));
        // The terminal may not have read the last of the output yet.
        await until(() => tmux('display', '-p', '#{alternate_on} #{cursor_flag} #{wrap_flag}') === '0 1 1\n');
        here.write({ after: '' });
      },
    };
    await terminal.start();
    return terminal;
  }

  it('shows 200 children at 80 columns, acts on the chosen one, and follows a resize', async function () {
    needs(this, 'tmux', 'tmux');
    const wiper = String.raw`printf '\033c\033[2Jstill here\n'; exec sleep 600`;
    const many = { id: 'many', command: 'echo "number $EVISOR_INSTANCE"; exec sleep 600', instances: 200 };
    const here = project({
      'evisor.json': [polite('web'), { id: '日本語-with-a-very-long-name-indeed', command: wiper }, many],
    });
    await here.boot();
    const top = await open(here);
    await top.sees(/ready +202 of 202 running/);
    await top.sees(/^├─ web +running +\d+\.\d +[▁-█]+ +\d+\.\dM +[▁-█]+ +0 +[▁-█]+ +\d+s$/m);
    await top.sees(/── web · pid \d+ ─+\nup\n/);

    for (const [key, done, state] of [
      ['x', 'stopped', 'stopped'],
      ['s', 'started', 'running'],
      ['r', 'restarted', 'running'],
      ['l', 'reloaded', 'running'],
    ]) {
      const before = (await here.status()).web.pid;
      top.type(key);
      await top.sees(new RegExp(`├─ web +${state}[^]*\nweb: ${done}\n`));
      expect((await here.status()).web.pid).not.to.equal(before);
    }
    top.type('Down');
    await top.sees(/^evisor [^]*日本語.* running [^]*\nstill here\n/);
    top.type('End');
    await top.sees(/└─ 200 +running[^]*\nnumber 200\n/);
    top.tmux('resize-window', '-x', '140', '-y', '50');
    await top.sees(/^evisor (.*\n){49}↑↓ choose/);
    top.tmux('resize-window', '-x', '30', '-y', '6');
    await top.sees(/^evisor .*\nID +STATE.*\n.*199 +running.*\n.*200 +running/);
    top.type('q');
    await top.isRestored();
    await top.sees(/status 0/);
  });

  it('gives the terminal back when it is signalled or suspended, and when the tree ends', async function () {
    needs(this, 'tmux', 'tmux');
    const here = project({ 'evisor.json': [polite('web')] });
    const run = await here.boot();
    const top = await open(here);
    const shell = Number(top.tmux('display', '-p', '#{pane_pid}'));
    process.kill(children(shell)[0], 'SIGTERM');
    await top.isRestored();
    await top.sees(/status 143/);

    await top.start();
    top.type('C-z');
    await top.isRestored();
    top.type('fg', 'Enter');
    await top.sees(/1 of 1 running/);
    top.type('x');
    await top.sees(/0 of 1 running/);
    top.type('C-c');
    await top.sees(/ fg$/m);
    // It gives the screen back before the keyboard.
    await until(() => children(shell).length === 0);

    await top.start();
    await run.stop();
    await top.isRestored();
    await top.sees(/the tree has ended\nstatus 0/);
    top.type(`clear; '${EVISOR.join("' '")}' top; stty -g > after`, 'Enter');
    await top.isRestored();
    await top.sees(/no tree is running/);
  });

  it('needs a terminal', async () => {
    const { code, stderr } = await project().evisor('top');
    expect([code, stderr]).to.eql([
      2,
      'evisor: "evisor top" needs a terminal. For a script, there is "evisor status --json"\n',
    ]);
  });
});
