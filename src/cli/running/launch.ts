import { closeSync, fstatSync } from 'node:fs';
import { reapOrphans, timer } from '../../index.js';
import { type AdaptOptions, withLocalPrograms } from '../adapt.js';
import type { Invocation } from '../command.js';
import { chosenSocket, type SocketOptions } from '../control/address.js';
import { Project, type ProjectOptions } from '../files/project.js';
import { type LogOptions, openLog } from '../output/log.js';
import { fileOrProgram } from '../program.js';
import { Address } from './address.js';
import { serverOf } from './requests.js';
import { ControlServer } from './server.js';
import { Service } from './service.js';
import { closeUnaskedDebugger, Signals } from './signals.js';

/** The flags of `run` and `up`. */
export type RunOptions = ProjectOptions & SocketOptions & LogOptions & AdaptOptions;

// The output's last lines have this long, if code that the file brought in leaves something open.
const LAST_WORDS = 2;

/** Makes this process the supervisor of a tree, and gives the exit status once that has ended. */
export async function launch(invocation: Invocation<RunOptions>): Promise<number> {
  const [file, options] = fileOrProgram(invocation);
  let service: Service | undefined = undefined;
  // Before the files are read: PID 1 never hears of a signal that it has no handler for.
  const signals = new Signals(
    (received) => (service ? service.stop(received) : process.exit(received.status)),
    () => void service?.upgrade().catch(() => {}),
  );
  reapOrphans();
  process.on('exit', dropDeadTerminal);

  const socket = chosenSocket(options);
  const project = new Project(file, options);
  process.env.PATH = withLocalPrograms(process.env.PATH, project.folder);
  try {
    const version = await project.read();
    const address = new Address(socket, project.folder);
    const log = openLog(options);
    service = new Service(project, version, log, signals);
    const server = new ControlServer(address, { serve: serverOf(service), say: (message) => log.say(message) });
    closeUnaskedDebugger();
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
