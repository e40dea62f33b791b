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

class NotifyPart implements Part {
  #socket: NotifySocket | undefined;
  #alarm: Alarm | undefined;

  constructor(
    private readonly run: Core,
    private readonly tellsReady: boolean,
    private readonly watchdog: number | undefined,
  ) {}

  prepare({ options, env }: Launch): void {
    if (this.watchdog) env.WATCHDOG_USEC = String(Math.ceil(this.watchdog * 1e6));
    this.#socket = new NotifySocket(identityOf(options, 'cannot start').uid ?? process.getuid!(), (field) =>
      this.#notified(field),
    );
    env.NOTIFY_SOCKET = this.#socket.address;
  }

  save(keep: Keep): { socket?: SavedNotifySocket } {
    return { socket: this.#socket?.save(keep) };
  }

  resume({ socket }: { socket?: SavedNotifySocket }): void {
    this.#socket = socket && new NotifySocket(socket.uid, (field) => this.#notified(field), socket);
  }

  ready(): void {
    this.#wind();
  }

  stopping(): void {
    this.#alarm?.stop();
  }

  killing(): void {
    this.#alarm?.stop();
  }

  catchUp(): void {
    this.#socket?.read();
  }

  close(): void {
    this.#alarm?.stop();
    this.#socket?.close();
  }

  #notified(field: string): void {
    const { run } = this;
    if (field === 'READY=1' && this.tellsReady) run.becomeReady();
    else if (field === 'WATCHDOG=1' && this.#alarm) this.#wind();
    else if (field === 'WATCHDOG=trigger') run.host.fail(new UnresponsiveError('watchdog', 'set off its watchdog'));
  }

  #wind(): void {
    const { watchdog } = this;
    const { host } = this.run;
    this.#alarm?.stop();
    if (!watchdog || host.state === 'stopping') return;
    const alarm = (this.#alarm = host.commons.clock.after(watchdog, () => {
      // If it was this process that stalled, the message is waiting.
      this.catchUp();
      if (this.#alarm !== alarm) return;
      host.fail(new UnresponsiveError('watchdog', `sent no WATCHDOG=1 for ${formatSeconds(watchdog)}`));
    }));
  }
}
