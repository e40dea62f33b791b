import {
  type ChildStatus,
  describeEvent,
  ExitError,
  type Supervisor,
  SupervisorError,
  type SupervisorEvent,
  timer,
  type TimerWatcher,
  UnresponsiveError,
} from '../../index.js';
import { orElse } from '../failure.js';
import type { Log, Message } from './log.js';
import { formatAge } from './table.js';

// A slow child is named after this long, and then after waits that double.
const FIRST_REMINDER = 2;
const LONGEST_SILENCE = 60;

type RunEvent = SupervisorEvent<'start' | 'ready' | 'stop' | 'exit'>;

/** Writes what happens in a tree to the log, and says what the tree is waiting for. */
export class Narrator {
  /** One for each run that is being waited for, so there is none while all is up. */
  readonly #reminders = new Map<string, TimerWatcher>();

  constructor(
    private readonly app: Supervisor,
    private readonly log: Log,
  ) {
    log.fit(app.status());
    // Not 'event', which would have every line of output made into one.
    // eslint-disable-next-line @typescript-eslint/no-misused-promises -- the tree waits for this promise
    app.on('block', (block) => log.output(block)).on('lifecycle', (event) => this.#tell(event));
  }

  #tell(event: SupervisorEvent): void {
    let text = describeEvent(event);
    let level: Message['level'] =
      event.type === 'change' || event.type === 'restartDue' ? 'info' : event.type === 'giveUp' ? 'error' : 'warning';
    if (event.type === 'start' || event.type === 'ready' || event.type === 'stop' || event.type === 'exit') {
      const status = this.app.child(event.path)?.status();
      const wasAwaited = this.#forget(event);
      const awaited = status && status.kind !== 'supervisor' ? awaitedAfter(event, status) : null;
      if (awaited) this.#remind(event, awaited);
      if (awaited && event.type === 'start') text += `; waiting for ${awaited}`;
      level = levelOf(event, status, wasAwaited);
    }
    this.log.say({ text: text + orElse(() => this.#stackFor(event), ''), level, fields: event });
  }

  /** What keeps a process from starting is thrown by evisor, whose frames tell its user nothing. */
  #stackFor(event: SupervisorEvent): string {
    const stack = stackIn(event);
    return stack && this.app.child(event.path)?.status().kind !== 'process' ? stack : '';
  }

  #remind(event: RunEvent, waitingFor: string): void {
    const { path, pid } = event;
    const since = process.uptime();
    const reminder = timer(
      FIRST_REMINDER,
      0,
      () => {
        const waited = process.uptime() - since;
        const text = `${path}: still waiting for ${waitingFor} (${formatAge(waited)})`;
        const fields = { type: 'waiting', path, pid, waitingFor };
        this.log.say({ text, level: 'info', fields });
        reminder.set(Math.min(waited, LONGEST_SILENCE), 0).start();
      },
      { keepalive: false },
    );
    this.#reminders.set(keyOf(event), reminder);
  }

  #forget(event: RunEvent): boolean {
    this.#reminders.get(keyOf(event))?.stop();
    return this.#reminders.delete(keyOf(event));
  }
}

function keyOf({ path, pid }: RunEvent): string {
  return `${pid} ${path}`;
}

function awaitedAfter({ type }: RunEvent, { state, waitingFor }: ChildStatus): string | null {
  if (type === 'stop') return 'it to stop';
  if (type !== 'start') return null;
  // In a reload, the status is still that of the old run.
  return state === 'starting' ? waitingFor : 'it to be ready';
}

function levelOf(event: RunEvent, status: ChildStatus | undefined, wasAwaited: boolean): Message['level'] {
  if (event.type === 'exit') {
    // The event that follows tells of this one too.
    if (event.next === 'restart' || event.next === 'giveUp') return 'detail';
    if (event.failed) return 'warning';
  }
  if (status?.kind === 'supervisor') return 'detail';
  // A step's exit says the same, and being ready at once is no news.
  return event.type === 'ready' && (!wasAwaited || status?.state !== 'running') ? 'detail' : 'info';
}

/** The frames of an error that a task, an object or a thread threw. */
function stackIn(event: SupervisorEvent): string {
  const error = event.type === 'exit' ? event.error : 'exit' in event ? event.exit.error : undefined;
  const isExplained = [SupervisorError, ExitError, UnresponsiveError].some((kind) => error instanceof kind);
  if (!(error instanceof Error) || isExplained || 'syscall' in error) return '';
  return (error.stack?.match(/\n {4}at .*/g) ?? []).join('');
}
