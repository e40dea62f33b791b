import { closeSync, fstatSync } from 'node:fs';
import { reapOrphans, signal, timer } from '../../index.js';
import type { Invocation } from '../command.js';
import { chosenSocket, folderSocket, type SocketOptions } from '../control/address.js';
import { Project, type ProjectOptions } from '../files/project.js';
import { type LogOptions, openLog } from '../output/log.js';
import { fileOrProgram } from '../program.js';
import { serverOf } from './requests.js';
import { ControlServer } from './server.js';
import { Service } from './service.js';
import { onStopSignal } from './signals.js';

/** The flags of `run` and `up`. */
export type RunOptions = ProjectOptions & SocketOptions & LogOptions;

// The output's last lines have this long, if code that the file brought in leaves something open.
const LAST_WORDS = 2;

/** Makes this process the supervisor of a tree, and gives the exit status once that has ended. */
export async function launch(invocation: Invocation<RunOptions>): Promise<number> {
  const [file, options] = fileOrProgram(invocation);
  let service: Service | undefined = undefined;
  // Before the files are read: PID 1 never hears of a signal that it has no handler for.
  onStopSignal((received) => (service ? service.stop(received) : process.exit(received.status)));
  signal('SIGUSR2', () => void service?.upgrade().catch(() => {}), { keepalive: false });
  reapOrphans();
  process.on('exit', dropDeadTerminal);

  const socket = chosenSocket(options);
  const project = new Project(file, options);
  try {
    service = new Service(project, await project.read(), openLog(options));
    const server = new ControlServer(socket ?? folderSocket(), serverOf(service));
    return await service.run().finally(() => server.close());
  } finally {
    if (project.format === 'module' || service?.hasAbandoned)
      timer(LAST_WORDS, 0, () => process.exit(), { keepalive: false });
  }
}

// Node restores a terminal's settings as it exits, and aborts if the terminal has closed. It skips a closed descriptor.
function dropDeadTerminal(): void {
  for (const fd of [0, 1, 2]) {
    if (fstatSync(fd).isCharacterDevice() && !process.getBuiltinModule('node:tty').isatty(fd)) closeSync(fd);
  }
}
