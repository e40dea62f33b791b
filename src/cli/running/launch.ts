import { closeSync, fstatSync } from 'node:fs';
import { basename } from 'node:path';
import { reapOrphans, timer } from '../../index.js';
import { type AdaptOptions, withLocalPrograms } from '../adapt.js';
import type { Invocation } from '../command.js';
import { chosenSocket, digest, type SocketOptions } from '../control/address.js';
import { Status } from '../failure.js';
import { Project, type ProjectOptions } from '../files/project.js';
import { type LogOptions, openLog } from '../output/log.js';
import { fileOrProgram } from '../program.js';
import { readSpec } from '../read-spec.js';
import { Address } from './address.js';
import { type HeartFlags, underHeart } from './heart.js';
import { BOOT_VARIABLE, Launcher } from './launcher.js';
import { type MetricsFlags, openMetrics } from './metrics.js';
import { serverOf } from './requests.js';
import { ControlServer } from './server.js';
import { Service } from './service.js';
import { closeUnaskedDebugger, Signals } from './signals.js';

/** The flags of `run` and `up`. */
export type RunOptions = ProjectOptions &
  SocketOptions &
  LogOptions &
  AdaptOptions &
  MetricsFlags &
  HeartFlags & { background?: boolean };

// The output's last lines have this long, if code that the file brought in leaves something open.
const LAST_WORDS = 2;
// The flags that make no other tree of it.
const MANNERS = ['background', 'heart', 'heartLimit', 'heartTimeout', 'json', 'socket', 'timestamps'];

/** Makes this process the supervisor of a tree, and gives the exit status once that has ended. */
export async function launch(invocation: Invocation<RunOptions>): Promise<number> {
  const bootFds =
    invocation.options.background && process.env[BOOT_VARIABLE] ? [Number(process.env[BOOT_VARIABLE])] : [];
  let launcher: Launcher | undefined;
  let service: Service | undefined;
  let status: number | undefined;
  let wish = '';
  try {
    const heart = underHeart(invocation.options, bootFds);
    // Only the first supervisor under a heart has that descriptor.
    if (bootFds.length > 0 && !heart?.restarts) launcher = new Launcher(bootFds[0]);
    delete process.env[BOOT_VARIABLE];
    const [file, options] = fileOrProgram(invocation);
    // Before the files are read: PID 1 never hears of a signal that it has no handler for.
    const signals = new Signals(
      (received) => (service ? service.stop(received) : process.exit(received.status)),
      () => void service?.upgrade().catch(() => {}),
    );
    reapOrphans();
    process.on('exit', dropDeadTerminal);

    const socket = chosenSocket(options);
    const project = new Project(file, options);
    wish = wishOf(project, options);
    process.env.PATH = withLocalPrograms(process.env.PATH, project.folder);
    const version = await readSpec(project);
    const address = new Address(socket, project.folder);
    const metrics = openMetrics(version.app, options);
    const log = openLog(options, socket ?? project.folder);
    if (project.format === 'module') log.adoptConsole();
    service = new Service(project, version, log, signals);
    service.wish = wish;
    if (options.watch) service.attend();
    if (heart) service.pids.push(heart.pid);
    const server = new ControlServer(address, { serve: serverOf(service), say: (message) => log.say(message) });
    closeUnaskedDebugger();
    void launcher?.follow(service);
    if (metrics) service.say('metrics', 'info', `serving /metrics and /ready on ${metrics.address}`);
    status = await service.run().finally(() => server.close());
    metrics?.close();
    if (project.format === 'module' || service.hasAbandoned) {
      timer(LAST_WORDS, 0, () => process.exit(), { keepalive: false });
    }
    return status;
  } catch (error) {
    if (process.env[BOOT_VARIABLE] && bootFds.length > 0) launcher = new Launcher(bootFds[0]);
    launcher?.fail(error, wish);
    throw error;
  } finally {
    await launcher?.close(status === Status.ok && service!.isOnItsOwn);
  }
}

/** What tells one tree of a folder from another, without the words of a command, which may hold secrets. */
function wishOf({ file }: Project, options: RunOptions): string {
  const shaping = Object.entries(options).filter(([name]) => !MANNERS.includes(name));
  return digest(JSON.stringify([basename(file.path), shaping.sort()]));
}

// Node restores a terminal's settings as it exits, and aborts if the terminal has closed. It skips a closed descriptor.
function dropDeadTerminal(): void {
  for (const fd of [0, 1, 2]) {
    if (fstatSync(fd).isCharacterDevice() && !process.getBuiltinModule('node:tty').isatty(fd)) closeSync(fd);
  }
}
