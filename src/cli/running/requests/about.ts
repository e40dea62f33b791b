import type { ChildStatus } from '../../../index.js';
import { leavesOf } from '../../tree.js';
import type { Handler } from '../handler.js';

/** A tree in brief. */
export interface About extends Pick<ChildStatus, 'state' | 'ok' | 'uptime'> {
  readonly pid: number;
  readonly folder: string;
  /** The path of its file, or null if it runs a command. */
  readonly file: string | null;
  /** The file's name, or the command's program. */
  readonly name: string;
  /** Equal for two trees that were started alike. */
  readonly wish: string;
  /** Says so if its files have changed since they were read. */
  readonly drift: string | undefined;
  readonly running: number;
  readonly children: number;
}

export const about: Handler<About> = (service) => {
  const { app, project } = service;
  const root = app.status();
  const leaves = leavesOf(root);
  const isProgram = project.format === 'program';
  return {
    pid: process.pid,
    folder: project.folder,
    file: isProgram ? null : project.file.path,
    name: isProgram ? project.file.name : project.file.path.split('/').at(-1)!,
    wish: service.wish,
    drift: service.drift,
    state: root.state,
    ok: root.ok,
    uptime: root.uptime,
    running: leaves.filter(({ state }) => state === 'running').length,
    children: leaves.length,
  };
};
