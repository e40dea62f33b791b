import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import type { Command, Invocation } from '../command.js';
import { chosenSocket } from '../control/address.js';
import { ask } from '../control/client.js';
import { folderOfRunningTree } from '../control/find.js';
import { parseLine } from '../control/protocol.js';
import { Failure, Status } from '../failure.js';
import { FILE, RUN_FLAGS } from '../flags.js';
import { isNote } from '../logs/entry.js';
import { painterFor } from '../output/colour.js';
import { complain, print } from '../output/print.js';
import { Printer } from '../output/printer.js';
import type { RunOptions } from '../running/launch.js';
import { BOOT_VARIABLE, type News } from '../running/launcher.js';
import type { About } from '../running/requests/about.js';

const BOOT_FD = 3;
const INTERRUPTED = 130;
// For the process to end, once it has stopped telling of the boot.
const LAST_WORDS = 5;
const ANSWER = 10;

const epilogue = `
Examples:
  evisor up
  evisor up -i 4 -- node app.js
  evisor logs -f
  evisor down`;

export const command: Command<RunOptions> = {
  summary: 'run it in the background, and return once all is ready',
  operands: FILE,
  flags: RUN_FLAGS,
  takesProgram: true,
  epilogue,
  async perform(invocation) {
    const { json } = invocation.options;
    const tell = (type: string, message: string): Promise<void> =>
      print(`${json ? JSON.stringify({ time: new Date(), type, level: 'info', message }) : message}\n`);
    const tree = startInBackground(invocation);
    const exited = once(tree, 'exit') as Promise<[code: number | null, signal: string | null]>;
    let isInterrupted = false;
    for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => (isInterrupted = tree.kill('SIGTERM')));
    // Whoever sees this command fail, as on a full disk, does not expect a tree.
    const giveUp = async (error: unknown): Promise<never> => {
      tree.ref();
      tree.kill('SIGTERM');
      await exited;
      throw error;
    };

    const news = await showBoot(tree.stdio[BOOT_FD] as Readable, invocation.options).catch(giveUp);
    if (news?.up && !isInterrupted) {
      tree.unref();
      const { pid, down } = news.up;
      if (down.length > 0) {
        throw new Failure(Status.failed, `the tree runs, but without ${down.join(', ')}. See "evisor logs"`);
      }
      await tell('up', `the tree is up as pid ${pid}. See "evisor status", "logs" and "down"`).catch(giveUp);
      return Status.ok;
    }

    // Otherwise a heart would go on starting it again, with no one to see it.
    const overdue = setTimeout(() => isInterrupted || tree.kill('SIGTERM'), LAST_WORDS * 1000);
    const [code, signal] = await exited.finally(() => clearTimeout(overdue));
    if (news?.failure) throw new Failure(news.failure.status, news.failure.problem, news.failure.place);
    if (news?.already) await tell('up', await describeFirst(news.already));
    else if (isInterrupted) throw new Failure(INTERRUPTED, 'interrupted; nothing is left running');
    else if (code === 0 && news?.finished) await tell('end', 'the tree has already done all its work, and has ended');
    else
      throw new Failure(
        Status.failed,
        `the tree did not come up${signal ? ` (${signal})` : ''}; nothing is left running`,
      );
    return Status.ok;
  },
};

function startInBackground({ words, operands, program, options }: Invocation<RunOptions>): ChildProcess {
  // Below a tree that runs, it is that tree which is meant, as it is by the other commands.
  const cwd = operands.length > 0 || program?.length || chosenSocket(options) ? undefined : folderOfRunningTree();
  const args = [...process.execArgv, process.argv[1], 'run', '--heart', '--background', ...words];
  // This process would be gone before a service manager heard anything.
  const env = { ...process.env, ...(cwd && { PWD: cwd }), [BOOT_VARIABLE]: String(BOOT_FD), NOTIFY_SOCKET: undefined };
  return spawn(process.execPath, args, { detached: true, cwd, env, stdio: ['ignore', 'ignore', 'ignore', 'pipe'] });
}

/** Gives the last word, if there is one. */
async function showBoot(pipe: Readable, options: RunOptions): Promise<News | undefined> {
  const printer = new Printer(options);
  const [paintOut, paintError] = [painterFor(1), painterFor(2)];
  try {
    for await (const line of createInterface(pipe)) {
      const news: News = parseLine(line) ?? {};
      const { names, item } = news;
      if (names) printer.fit(names);
      else if (!item) return news;
      else if (options.json || (!isNote(item) && item.stream === 'stdout')) await print(printer.format(item, paintOut));
      else await complain(printer.format(item, paintError));
    }
    return undefined;
  } finally {
    pipe.destroy();
  }
}

/** It is a success only if the tree that runs is the one that was asked for, and is ready. */
async function describeFirst({ socket, wish }: NonNullable<News['already']>): Promise<string> {
  const first = await ask<About>({ action: 'about' }, { socket }, { timeout: ANSWER, needs: 'pid' });
  const already = `already up as pid ${first.pid}`;
  if (first.wish !== wish) {
    const problem = `a tree is ${already}, but from another file, command or flags. End it with "evisor down" first`;
    throw new Failure(Status.failed, problem);
  }
  if (!first.ok) throw new Failure(Status.failed, `the tree is ${already}, but not ready. See "evisor status"`);
  return [`the tree is ${already}`, first.drift].filter(Boolean).join('\n');
}
