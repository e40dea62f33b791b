import type { Command } from './command.js';

type Loader = () => Promise<{ command: Command }>;

/** The commands by task, in the order of the help. Only the one that is called is loaded. */
export const CATALOGUE: Readonly<Record<string, Readonly<Record<string, Loader>>>> = {
  'Run a tree': {
    run: () => import('./commands/run.js'),
    up: () => import('./commands/up.js'),
    down: () => import('./commands/down.js'),
  },
  'Look at it': {
    status: () => import('./commands/status.js'),
    logs: () => import('./commands/logs.js'),
    top: () => import('./commands/top.js'),
    ls: () => import('./commands/ls.js'),
  },
  'Act on its children': {
    start: () => import('./commands/start.js'),
    stop: () => import('./commands/stop.js'),
    restart: () => import('./commands/restart.js'),
    signal: () => import('./commands/signal.js'),
    trigger: () => import('./commands/trigger.js'),
    attach: () => import('./commands/attach.js'),
  },
  Deploy: {
    reload: () => import('./commands/reload.js'),
    upgrade: () => import('./commands/upgrade.js'),
    releases: () => import('./commands/releases.js'),
    commit: () => import('./commands/commit.js'),
    rollback: () => import('./commands/rollback.js'),
  },
  'Set up': {
    init: () => import('./commands/init.js'),
    check: () => import('./commands/check.js'),
    unit: () => import('./commands/unit.js'),
  },
};

export async function findCommand(name: string): Promise<Command | undefined> {
  const group = Object.values(CATALOGUE).find((commands) => Object.hasOwn(commands, name));
  return (await group?.[name]())?.command;
}
