import { closeSync, fstatSync } from 'node:fs';
import { basename } from 'node:path';
import { inheritance, reapOrphans, timer } from '../../index.js';
import { type AdaptOptions, withLocalPrograms } from '../adapt.js';
import type { Invocation } from '../command.js';
import { chosenSocket, digest, type SocketOptions } from '../control/address.js';
import { Status } from '../failure.js';
import { Project, type ProjectOptions } from '../files/project.js';
import { type LogOptions, type Message, openLog } from '../output/log.js';
import { fileOrProgram } from '../program.js';
import { Address } from './address.js';
import { closeUnaskedDebugger } from './debugger.js';
import { type HeartFlags, underHeart } from './heart.js';
import { BOOT_VARIABLE, Launcher } from './launcher.js';
import { type MetricsFlags, openMetrics } from './metrics.js';
import { Keeper, type Keepsake, KEEPSAKE_FORMAT } from './releases/keeper.js';
import { begin, findOrigin } from './releases/origin.js';
import { replaceRuntime } from './releases/replace.js';
import { serverOf } from './requests.js';
import { land } from './requests/runtime.js';
import { ControlServer } from './server.js';
import { Service } from './service.js';
import { Signals } from './signals.js';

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

/** The flags of the runtime that this one replaces, which has parsed them already. */
export function inheritedOptions(): RunOptions | undefined {
  const keepsake = inheritance()?.data as Keepsake | undefined;
  return keepsake?.format === KEEPSAKE_FORMAT ? keepsake.options : undefined;
}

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
    const env = { ...process.env };
    const origin = findOrigin(heart);
    const { keepsake, inherited } = origin;
    const [file, options] = keepsake ? [undefined, keepsake.options as RunOptions] : fileOrProgram(invocation);
    // Before the files are read: PID 1 never hears of a signal that it has no handler for.
    const signals = new Signals(
      (received) => (service ? service.stop(received) : process.exit(received.status)),
      () => void service?.upgrade().catch(() => {}),
    );
    reapOrphans();
    process.on('exit', dropDeadTerminal);

    const socket = keepsake ? keepsake.socket : chosenSocket(options);
    const project = new Project(file, options, keepsake?.place);
    wish = wishOf(project, options);
    process.env.PATH = withLocalPrograms(process.env.PATH, project.folder);
    const keeper = new Keeper(heart, project, { options, socket }, keepsake);
    const beginning = await begin(project, keeper.archive, origin);
    const address = new Address(socket, project.folder);
    if (!inherited) address.checkFree();
    const metrics = openMetrics(beginning.edition.version.app, options, inherited?.data.metrics);
    const log = openLog(options, socket ?? project.folder);
    if (inherited) log.history.restore(inherited.data.history);
    if (project.format === 'module') log.adoptConsole();
    service = new Service(project, beginning, log, signals, keeper);
    service.wish = wish;
    if (options.watch) awaitChanges(service);
    if (heart) service.pids.push(heart.pid);
    const say = (message: Message): void => log.say(message);
    const server = new ControlServer(address, { serve: serverOf(service), say, saved: inherited?.data.server });
    closeUnaskedDebugger();
    const parts = { service, server, metrics, env, launched: launcher?.follow(service) };
    service.replaceRuntime = (wish) => replaceRuntime(parts, wish);
    if (heart?.cause && !inherited) {
      service.say(
        'heart',
        'error',
        `the supervisor ${heart.cause}; the heart has ended what was left, and starts the tree again`,
      );
    }
    if (metrics && !inherited) service.say('metrics', 'info', `serving /metrics and /ready on ${metrics.address}`);
    const running = service.run();
    if (inherited && !inheritance()) {
      service.landing = land(service, inherited, beginning);
      server.hold(false);
    }
    status = await running.finally(() => server.close());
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

function awaitChanges(service: Service): void {
  service.attend();
  service.app.on('exit', ({ path, expected, next }) => {
    if (expected || next !== 'none' || !service.app.child(path)?.spec.watch) return;
    // After the narrator has told of the exit.
    queueMicrotask(() => service.say('watching', 'info', `${path}: waiting for a change to its files`));
  });
}

// Node restores a terminal's settings as it exits, and aborts if the terminal has closed. It skips a closed descriptor.
function dropDeadTerminal(): void {
  for (const fd of [0, 1, 2]) {
    if (fstatSync(fd).isCharacterDevice() && !process.getBuiltinModule('node:tty').isatty(fd)) closeSync(fd);
  }
}
