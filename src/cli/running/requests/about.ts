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
  readonly running: number;
  readonly children: number;
}

export const about: Handler<About> = ({ app, project }) => {
  const root = app.status();
  const leaves = leavesOf(root);
  const isProgram = project.format === 'program';
  return {
    pid: process.pid,
    folder: project.folder,
    file: isProgram ? null : project.file.path,
    name: isProgram ? project.file.name : project.file.path.split('/').at(-1)!,
    state: root.state,
    ok: root.ok,
    uptime: root.uptime,
    running: leaves.filter(({ state }) => state === 'running').length,
    children: leaves.length,
  };
};
