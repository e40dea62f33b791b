import { identityOf, type Keep } from '../../../process/index.js';
import { UnresponsiveError } from '../../report/errors.js';
import { formatSeconds } from '../../report/wording.js';
import type { Alarm } from '../../services/clock.js';
import { NotifySocket, type SavedNotifySocket } from '../../services/notify.js';
import { toFiniteSeconds, toPositiveSeconds } from '../../spec/reader.js';
import type { Core, Feature, Launch, Part } from './feature.js';

/** `ready: 'notify'` and `watchdog`: systemd's protocol. */
export const notify: Feature = {
  name: 'notify',
  options: ['watchdog'],
  read(spec, { readiness }) {
    const watchdog = spec.get('watchdog', (value, name) => toPositiveSeconds(toFiniteSeconds(value, name), name));
    const tellsReady = readiness.by === 'notify';
    return watchdog || tellsReady ? (run) => new NotifyPart(run, tellsReady, watchdog) : undefined;
  },
};

/** What the process has said, as far as it still matters. */
interface Said {
  watchdog: number | undefined;
  status?: string;
  phase?: 'reloading' | 'stopping';
  mainPid?: number;
}

interface Saved {
  readonly socket?: SavedNotifySocket;
  readonly said?: Said;
}

class NotifyPart implements Part {
  #socket: NotifySocket | undefined;
  #said: Said;
  /** The one time limit that is kept here: the watchdog's, or that of a stop which the process began by itself. */
  #deadline: { readonly at: number; readonly alarm: Alarm } | undefined;
  #serving = false;

  constructor(
    private readonly run: Core,
    private readonly tellsReady: boolean,
    watchdog: number | undefined,
  ) {
    this.#said = { watchdog };
  }

  get statusText(): string | undefined {
    return this.#said.status || this.#said.phase;
  }

  get obstacle(): string | undefined {
    return this.#said.status && `its last status was ${JSON.stringify(this.#said.status)}`;
  }

  prepare({ options, env }: Launch): void {
    if (this.#said.watchdog) env.WATCHDOG_USEC = String(Math.ceil(this.#said.watchdog * 1e6));
    const uid = identityOf(options).uid ?? process.getuid!();
    const { address, exposure } = (this.#socket = new NotifySocket(uid, (field) => this.#notified(field)));
    env.NOTIFY_SOCKET = address;
    if (exposure) this.#warn('other users can fill its NOTIFY_SOCKET, since no folder can hold that', exposure);
  }

  save(keep: Keep): Saved {
    return { socket: this.#socket?.save(keep), said: this.#said };
  }

  resume({ socket, said }: Saved): void {
    this.#socket = socket && new NotifySocket(socket.uid, (field) => this.#notified(field), socket);
    this.#said = said ?? this.#said;
  }

  ready(): void {
    this.#serving = this.run.host.state !== 'stopping';
    this.#wind();
  }

  stopping(): void {
    this.#serving = false;
    this.#wind();
  }

  killing(): void {
    this.stopping();
  }

  catchUp(): void {
    this.#socket?.read();
  }

  close(): void {
    const { mainPid } = this.#said;
    const { exitStatus, state } = this.run.host;
    if (mainPid && mainPid !== this.run.process.pid && exitStatus?.code === 0 && state !== 'stopping') {
      const advice = 'a run ends with the process that was started, so keep the program in the foreground';
      this.#warn(`MAINPID=${mainPid} is not followed`, new Error(advice));
    }
    this.stopping();
    this.#socket?.close();
  }

  // As in systemd, what is unknown or malformed is ignored.
  #notified(field: string): void {
    const { run } = this;
    const said = this.#said;
    const [, name, value] = /^(\w+)=(.*)$/s.exec(field) ?? [];
    const number = /^\d{1,20}$/.test(value) ? Number(value) : undefined;
    if (field === 'READY=1') {
      if (said.phase === 'reloading') said.phase = undefined;
      if (this.tellsReady) run.becomeReady();
    } else if (field === 'RELOADING=1') {
      if (this.#serving) said.phase ??= 'reloading';
    } else if (field === 'STOPPING=1') {
      if (!this.#serving || said.phase === 'stopping') return;
      said.phase = 'stopping';
      this.#wind();
    } else if (field === 'WATCHDOG=trigger') {
      run.host.fail(new UnresponsiveError('watchdog', 'set off its watchdog'));
    } else if (field === 'WATCHDOG=1' || (name === 'WATCHDOG_USEC' && number !== undefined)) {
      if (name === 'WATCHDOG_USEC') said.watchdog = number! / 1e6;
      if (said.phase !== 'stopping') this.#wind();
    } else if (name === 'EXTEND_TIMEOUT_USEC' && number !== undefined) {
      this.#extend(number / 1e6);
    } else if (name === 'STATUS') {
      said.status = value;
    } else if (name === 'MAINPID') {
      said.mainPid = number;
    }
  }

  #extend(seconds: number): void {
    const { host } = this.run;
    if (!this.#serving) host.extend(seconds);
    else if (this.#deadline && host.commons.clock.now() + seconds > this.#deadline.at) this.#wind(seconds);
  }

  #wind(extension?: number): void {
    const { host } = this.run;
    const { clock } = host.commons;
    const { phase, watchdog } = this.#said;
    this.#deadline?.alarm.stop();
    this.#deadline = undefined;
    const seconds = extension ?? (phase === 'stopping' ? host.shutdownTimeout : watchdog || Infinity);
    if (!this.#serving || seconds === Infinity) return;
    const alarm = clock.after(seconds, () => {
      // If it was this process that stalled, the message is waiting.
      this.catchUp();
      if (this.#deadline?.alarm === alarm) this.#expire(seconds);
    });
    this.#deadline = { at: clock.now() + seconds, alarm };
  }

  #expire(seconds: number): void {
    const { host, process } = this.run;
    const time = formatSeconds(seconds);
    if (this.#said.phase === 'stopping') {
      host.fail(new UnresponsiveError('watchdog', `sent STOPPING=1, but had not ended after ${time}`));
      // It has had its shutdown timeout.
      process.kill('SIGKILL', { expected: true });
    } else if (this.#wasUnreachable()) this.#wind();
    else host.fail(new UnresponsiveError('watchdog', `sent no WATCHDOG=1 for ${time}`));
  }

  /** The supervisor's own trouble is not the child's failure. */
  #wasUnreachable(): boolean {
    const socket = this.#socket!;
    try {
      if (!socket.restore()) return false;
      this.#warn('its NOTIFY_SOCKET has been made anew', new Error('its file was deleted'));
    } catch (error) {
      this.#warn('its NOTIFY_SOCKET was deleted, and its watchdog waits until that is back', error);
    }
    return true;
  }

  #warn(message: string, error: unknown): void {
    this.run.host.emit('warning', { message, error });
  }
}
