import { dirname } from 'node:path';
import { safely, WRITE } from '../../loop/index.js';
import { io, timer, TimerWatcher } from '../../watchers/index.js';
import { messageOf, plural } from '../report/wording.js';
import { countLines } from './blocks.js';
import { inLane } from './lanes.js';
import { type Limits, RotatingFile } from './rotating-file.js';

/** One of those who write to a file. */
export interface Client extends Limits {
  warn(message: string, error: unknown): void;
}

/** `unwritten` is in base64. */
export interface SavedSink {
  readonly path: string;
  readonly options: { private: boolean; maxSize?: number; keep?: number };
  readonly unwritten: string;
  /** One that has been told of, with the lines that it has lost. */
  readonly outage?: { readonly cause: string; readonly lost: number };
}

interface Outage {
  readonly error: unknown;
  /** Lines, and how many of them a warning has counted. */
  lost: number;
  told: number;
}

const MIB = 1024 * 1024;
// Above this, writers are asked to wait, as long as the disk makes headway.
const HIGH_WATER = 2 * MIB;
// Above these, for one file and for all, lines for a disk that makes none are dropped.
const CAPACITY = 16 * MIB;
const TOTAL_CAPACITY = 64 * MIB;
// A disk is stuck after 2 s. They are counted in steps, so that a pause of this process is not taken for the disk's.
const TICK = 0.25;
const PATIENCE = 8;
const RETRY = 1;
const SMALL = 16 * 1024;
const NOTHING = Buffer.alloc(0);

let totalBacklog = 0;
// Until the collector wants it.
let spareTray: WeakRef<Buffer> | undefined;

/**
 * The queue before one log file. While the disk works, writers wait for it and no line is lost. Once it fails or is
 * stuck, no one waits: lines are kept while there is room, the file is tried again, and the outage is told once.
 */
export class Sink {
  readonly clients = new Set<Client>();
  readonly #file: RotatingFile;
  readonly #watchdog = new TimerWatcher(0, TICK, () => this.#tick());
  /** What is being written, and then what has come since. */
  #head: Buffer = NOTHING;
  #queue: Buffer[] = [];
  #tray: Buffer | undefined;
  /** Counts of bytes since the beginning. */
  #taken = 0;
  #written = 0;
  #waiters: { readonly until: number; readonly resolve: () => void }[] = [];
  #pumping = false;
  #closed = false;
  #idleTicks = 0;
  #outage: Outage | undefined;
  /** The last program's. Writers wait as usual until the file has been tried, which shows whether it lasts. */
  #inherited: Outage | undefined;
  #toldOfRotation = false;
  #cutWait: (() => void) | undefined;
  #onIdle: (() => void) | undefined;

  constructor(
    readonly path: string,
    private readonly isPrivate: boolean,
  ) {
    this.#file = new RotatingFile(path, isPrivate, (error) => {
      if (!this.#toldOfRotation) this.#warn(`cannot rotate the log file ${path}, which will go on growing`, error);
      this.#toldOfRotation = true;
    });
  }

  /** Makes the file now, so that it is there to be followed, and a wrong path is told before there is output. */
  open(): void {
    void this.#pump();
  }

  /** Takes whole lines. Gives a promise if the writer should wait before it brings more. */
  write(lines: Buffer): Promise<void> | undefined {
    const outage = this.#outage;
    if (outage && (this.#backlog > CAPACITY || totalBacklog > TOTAL_CAPACITY)) {
      outage.lost += countLines(lines);
      return undefined;
    }
    // Short lines that wait for long must not each keep an object, and a slab of Node's pool, alive.
    if (this.#queue.push(lines) % 1024 === 0) this.#queue.push(Buffer.concat(this.#queue.splice(-1023)));
    this.#taken += lines.length;
    totalBacklog += lines.length;
    void this.#pump();
    return this.#backlog > HIGH_WATER ? this.#reach(this.#taken - HIGH_WATER / 2) : undefined;
  }

  /** A promise for when all that has come so far is written or the disk is in trouble, unless that is so already. */
  flush(): Promise<void> | undefined {
    return this.#pumping ? this.#reach(this.#taken) : undefined;
  }

  /** What has not been written stays so. */
  close(): void {
    this.#closed = true;
    this.#cutWait?.();
    this.#watchdog.stop();
    this.#wake();
    totalBacklog -= this.#backlog;
    if (!this.#pumping) this.#file.close().catch(() => {});
  }

  /** For a hand-over, since the next program may have no one to tell when the outage ends. */
  tellLoss(): void {
    const outage = this.#outage;
    if (!outage || outage.lost === outage.told) return;
    this.#warn(`the log file ${this.path} has lost ${plural(outage.lost, 'line')} so far`, outage.error);
    outage.told = outage.lost;
  }

  /** What waits, for the next program of this process. No write may be under way. */
  save(): SavedSink | undefined {
    const unwritten = Buffer.concat([this.#head, ...this.#queue]).toString('base64');
    const { maxSize, keep } = this.#limits;
    const rotation = maxSize === Infinity ? {} : { maxSize, keep };
    const saved = { path: this.path, options: { private: this.isPrivate, ...rotation }, unwritten };
    const outage = this.#outage ?? this.#inherited;
    if (outage) return { ...saved, outage: { cause: messageOf(outage.error), lost: outage.lost } };
    return unwritten ? saved : undefined;
  }

  /** Goes on from what `save()` gave. Resolves when that is written, however long an outage lasts. */
  restore({ unwritten, outage }: SavedSink): Promise<void> {
    if (outage) this.#inherited = { error: new Error(outage.cause), lost: outage.lost, told: outage.lost };
    if (unwritten) void this.write(Buffer.from(unwritten, 'base64'));
    this.open();
    return new Promise((resolve) => (this.#onIdle = resolve));
  }

  /** For the end of the process. */
  writeNow(): void {
    const lines = Buffer.concat([this.#head.subarray(this.#file.inFlight), ...this.#queue]);
    if (lines.length > 0 && !this.#outage) safely(() => this.#file.appendNow(lines));
  }

  get #backlog(): number {
    return this.#taken - this.#written;
  }

  /** Those who share a file may ask for different things. None gets a larger file, or fewer old ones, than it asked. */
  get #limits(): Limits {
    let [maxSize, keep] = [Infinity, 0];
    for (const client of this.clients) {
      if (client.maxSize === Infinity) continue;
      maxSize = Math.min(maxSize, client.maxSize);
      keep = Math.max(keep, client.keep);
    }
    return { maxSize, keep };
  }

  async #pump(): Promise<void> {
    if (this.#pumping) return;
    this.#pumping = true;
    this.#idleTicks = 0;
    if (!this.#outage) this.#watchdog.again();
    let worked: boolean;
    do worked = await this.#step();
    while (!this.#closed && (!worked || this.#backlog > 0));
    this.#pumping = false;
    if (this.#tray) [spareTray, this.#tray] = [new WeakRef(this.#tray), undefined];
    this.#watchdog.stop();
    this.#wake();
    if (this.#closed) await this.#file.close().catch(() => {});
    else this.#recover();
    this.#onIdle?.();
  }

  async #step(): Promise<boolean> {
    try {
      const count = await inLane(dirname(this.path), () => {
        if (this.#head.length === 0) this.#head = this.#gather();
        return this.#file.append(this.#head, this.#limits);
      });
      if (this.#closed) return true;
      this.#head = count < this.#head.length ? this.#head.subarray(count) : NOTHING;
      this.#written += count;
      totalBacklog -= count;
      this.#idleTicks = 0;
      // A writer that is faster than the disk would otherwise keep the outage from ever ending.
      if (count >= MIB / 2) this.#recover();
      this.#wake();
      return true;
    } catch (error) {
      const isFullPipe = (error as NodeJS.ErrnoException).code === 'EAGAIN';
      if (!isFullPipe) this.#fail(error);
      if (!this.#closed) await this.#pause(isFullPipe ? this.#file.fd : undefined);
      return false;
    }
  }

  /** In a flood, one buffer serves every write: a new one would cost more to map and collect than to fill. */
  #gather(): Buffer {
    const queue = this.#queue;
    if (this.#backlog < SMALL) return Buffer.concat(queue.splice(0));
    if (!this.#tray) [this.#tray, spareTray] = [spareTray?.deref() ?? Buffer.allocUnsafeSlow(MIB), undefined];
    const tray = this.#tray;
    let [size, count] = [0, 0];
    while (count < queue.length && size + queue[count].length <= MIB) size += queue[count++].copy(tray, size);
    queue.splice(0, count);
    return count > 0 ? tray.subarray(0, size) : queue.shift()!;
  }

  /** Waits for room in a pipe, or else a while. */
  #pause(fd: number | undefined): Promise<void> {
    return new Promise((resolve) => {
      const end = (this.#cutWait = (): void => {
        this.#cutWait = undefined;
        watcher.stop();
        resolve();
      });
      const options = { keepalive: false };
      const watcher = fd === undefined ? timer(RETRY, 0, end, options) : io(fd, WRITE, end, options);
    });
  }

  #tick(): void {
    if (++this.#idleTicks >= PATIENCE) this.#fail(new Error(`it has taken nothing for ${TICK * PATIENCE}s`));
  }

  #fail(error: unknown): void {
    if (this.#outage || this.#closed) return;
    const inherited = this.#inherited;
    this.#outage = inherited ?? { error, lost: 0, told: 0 };
    this.#watchdog.stop();
    if (!inherited) this.#warn(`cannot write to the log file ${this.path}`, error);
    this.#wake();
  }

  #recover(): void {
    const outage = this.#outage ?? this.#inherited;
    if (!outage) return;
    this.#outage = this.#inherited = undefined;
    if (this.#pumping) this.#watchdog.again();
    const loss = outage.lost > 0 ? plural(outage.lost, 'line') : 'no line';
    this.#warn(`the log file ${this.path} works again, and lost ${loss} to this`, outage.error);
  }

  #reach(until: number): Promise<void> | undefined {
    return this.#outage ? undefined : new Promise((resolve) => this.#waiters.push({ until, resolve }));
  }

  #wake(): void {
    const reached = this.#outage || this.#closed ? Infinity : this.#written;
    for (const { until, resolve } of this.#waiters) if (until <= reached) resolve();
    this.#waiters = this.#waiters.filter(({ until }) => until > reached);
  }

  #warn(message: string, error: unknown): void {
    [...this.clients].at(-1)?.warn(message, error);
  }
}
