import { isObject, signalName, SIGTERM } from '../../../loop/index.js';
import { INVITATION, type Invitation, LONG_DRAIN, SHORT_DRAIN } from '../../../preload/index.js';
import { identityOf, type Keep } from '../../../process/index.js';
import type { Alarm } from '../../services/clock.js';
import type { Route, Target } from '../../services/probes.js';
import { formatAddress } from '../../services/sockets.js';
import { leadsTo } from '../../sharing/address.js';
import { randomText } from '../../sharing/door.js';
import type { Family, Resident } from '../../sharing/family.js';
import type { Member } from '../../sharing/member.js';
import { routeTo } from '../../sharing/route.js';
import { restoreMembers, type SavedMember, saveMembers } from '../../sharing/saved.js';
import type { SharedSocket } from '../../sharing/shared-socket.js';
import { toPositiveSeconds } from '../../spec/reader.js';
import { DEFAULT_START_TIMEOUT } from '../common.js';
import type { Basics, Core, Feature, Launch, Part } from './feature.js';

// A new run gets no connection for this share of its `settle`, so that one that dies by itself loses no request. It
// gets them for the rest, so that one that dies of its requests is found out while the old one is still there.
const SHELTERED = 0.75;
// A run that listens on other addresses than the last may yet come to those, as one does that opens its metrics first.
const BEFORE_MOVING = 3;
// What stands in for a shutdown timeout of Infinity, in reckoning how long to wait for what may never end.
const LONGEST_TIMEOUT = 3600;

/** `sharePorts`: the Node servers of a run get their connections from the supervisor. See preload/protocol.ts. */
export const sharePorts: Feature = {
  name: 'sharePorts',
  options: ['sharePorts'],
  read(spec, basics) {
    const isService = !spec.has('schedule') && basics.readiness.by !== 'exit';
    const { shutdown } = spec.values;
    const isSignalled = basics.options.quit === undefined && !(isObject(shutdown) && shutdown.message);
    const signal = isSignalled ? signalName(basics.killSignal ?? SIGTERM) : null;
    const startTimeout = spec.get('startTimeout', toPositiveSeconds) ?? DEFAULT_START_TIMEOUT;
    return basics.sharePorts ? (run) => new Sharing(run, basics, isService, signal, startTimeout) : undefined;
  },
};

interface Saved {
  readonly token: string;
  readonly uid: number;
  readonly expected: Expected | undefined;
  readonly members: SavedMember[];
}

/** What a run must listen on to be ready. A new version may move to another port, so in the end only the count is binding. */
interface Expected {
  readonly count: number;
  readonly addresses: string[];
}

export class Sharing implements Part, Resident {
  token = '';
  uid = 0;
  pid: number | undefined;
  #family: Family | undefined;
  #expected: Expected | undefined;
  #startedAt = 0;
  #isOnTrial = false;
  #alarm: Alarm | undefined;
  #draining: { readonly began: number; readonly done: () => void } | undefined;
  #isStopping = false;

  constructor(
    private readonly run: Core,
    private readonly basics: Basics,
    private readonly isService: boolean,
    private readonly signal: string | null,
    private readonly startTimeout: number,
  ) {}

  get path(): string {
    return this.run.host.path;
  }

  get phase(): Resident['phase'] {
    if (this.#isStopping) return 'stopping';
    return this.run.isReady ? 'up' : 'starting';
  }

  get isWanted(): boolean {
    return this.isService && this.run.host.wanted;
  }

  get isProven(): boolean {
    return this.run.isReady && (this.#isOnTrial || !this.run.host.replaces);
  }

  get given(): Resident['given'] {
    const { sockets } = this.run.host.commons;
    return this.basics.listen?.map((listener) => ({ ...listener, fd: sockets.hold(this.path, listener) })) ?? [];
  }

  get awaits(): string | undefined {
    return this.#expected && `it to listen on ${this.#missing().join(' and ')}, as the run before it did`;
  }

  /** Whether an earlier run of the child has listened through the supervisor. */
  get isInUse(): boolean {
    return (this.#family?.open.length ?? 0) > 0;
  }

  prepare({ options, env }: Launch): void {
    const { commons, family: name } = this.run.host;
    this.uid = identityOf(options).uid ?? process.geteuid!();
    this.token = randomText();
    const family = (this.#family = commons.families.obtain(name));
    const door = family.enter(this);
    let preload;
    try {
      preload = commons.families.preload.pathFor(this.uid);
    } catch (error) {
      return this.warn('cannot share its ports', error as Error);
    }
    const files = family.open.flatMap(({ wanted }) => ('path' in wanted && wanted.path[0] === '/' ? wanted.path : []));
    const ports = family.open.flatMap(({ wanted }) => ('port' in wanted ? wanted.port : []));
    const theirs = (Object.hasOwn(this.run.env, 'NODE_OPTIONS') ? this.run.env : process.env).NODE_OPTIONS;
    env[INVITATION] = JSON.stringify({ ...door.address, token: this.token, files, ports } satisfies Invitation);
    const quoted = /[\s"\\]/.test(preload) ? `"${preload.replace(/["\\]/g, '\\$&')}"` : preload;
    env.NODE_OPTIONS = `--require=${quoted}${theirs ? ` ${theirs}` : ''}`;
    if (this.basics.readiness.by === 'launch' && this.isService) this.#expected = this.#expectation(family);
  }

  save(keep: Keep): Saved {
    const { token, uid } = this;
    return { token, uid, expected: this.#expected, members: this.#family ? saveMembers(this.#family, this, keep) : [] };
  }

  resume({ token, uid, expected, members }: Saved): void {
    const { commons, family } = this.run.host;
    [this.token, this.uid, this.#expected] = [token, uid, expected];
    this.#family = commons.families.obtain(family);
    this.#family.enter(this);
    restoreMembers(this.#family, this, members);
  }

  started(): void {
    this.pid = this.run.process.pid;
    this.#startedAt = this.run.host.commons.clock.now();
    // A hand-over has ended that wait.
    if (this.#hasEnough()) this.#awaitMove();
  }

  ready(): void {
    const { host } = this.run;
    if (this.#isStopping) return;
    if (host.replaces) this.#alarm = host.commons.clock.after(host.settle * SHELTERED, () => (this.#isOnTrial = true));
    this.#family?.tidy();
  }

  stopping(): Promise<void> | undefined {
    const { host } = this.run;
    const family = this.#family;
    this.#alarm?.stop();
    this.#isStopping = true;
    if (!family) return undefined;
    family.catchUp(this);
    if (family.sockets.size === 0) return undefined;
    const succeeded = !family.isEnding;
    // A client that is refused knows that nothing was done. One that is reset does not.
    if (!succeeded) for (const socket of family.open) socket.stopListening();
    for (const member of this.#members()) member.retire({ succeeded, timeout: this.#timeout, signal: this.signal });
    if (this.#undrained().length === 0) return undefined;
    return new Promise((done) => {
      this.#draining = { began: host.commons.clock.now(), done };
      this.#awaitDrain();
    });
  }

  killing(): void {
    this.#isStopping = true;
    this.#endDrain();
  }

  catchUp(): void {
    this.#family?.catchUp(this);
  }

  close(): void {
    const family = this.#family;
    if (!family) return;
    this.#isStopping = true;
    this.#endDrain();
    family.exit(this);
    // The child may have no more use for the address, and must not be kept waiting for it at every start.
    const { replaces, commons } = this.run.host;
    const hasGivenUp = this.#expected && !replaces && commons.clock.now() - this.#startedAt > this.startTimeout / 2;
    if (hasGivenUp || !this.isService) family.dropVacant();
  }

  changed(): void {
    if (this.#draining) return this.#awaitDrain();
    if (!this.#hasEnough()) return;
    const { count, addresses } = this.#expected!;
    if (addresses.length - this.#missing().length < count) this.#awaitMove();
    else this.#becomeReady();
  }

  warn(message: string, error: Error): void {
    this.run.host.emit('warning', { message, error });
  }

  /** Whether the supervisor accepts for this child at `target`, so that connecting there proves nothing. */
  holds(target: Target): boolean {
    const addresses = [...(this.#family?.open ?? []), ...(this.basics.listen ?? [])].map(({ address }) => address);
    return addresses.some((address) => leadsTo(target, address));
  }

  /** Nothing if the address is not a shared one. It throws if it is, and this run does not listen there. */
  routeTo(target: Target): Route | undefined {
    const sockets = this.#family?.open.filter(({ address }) => leadsTo(target, address));
    if (!sockets?.length) return undefined;
    const member = this.#serving().find(({ table }) => sockets.some((each) => each === table));
    if (member) return routeTo(member);
    throw new Error(`this run does not listen on port ${target.port}`);
  }

  get #timeout(): number {
    return Math.min(this.run.host.shutdownTimeout, LONGEST_TIMEOUT);
  }

  #members(): Member[] {
    return this.#family?.membersOf(this) ?? [];
  }

  #serving(): Member[] {
    return this.#members().filter(({ state, isFollower }) => state === 'serving' && !isFollower);
  }

  #served(): SharedSocket[] {
    const serving = this.#serving();
    return this.#family?.open.filter((socket) => serving.some(({ table }) => table === socket)) ?? [];
  }

  #missing(): string[] {
    const has = this.#served().map(({ address }) => formatAddress(address));
    return this.#expected!.addresses.filter((address) => !has.includes(address));
  }

  #hasEnough(): boolean {
    return !!this.#expected && !this.#isStopping && this.#served().length >= this.#expected.count;
  }

  #awaitMove(): void {
    this.#alarm?.stop();
    this.#alarm = this.run.host.commons.clock.after(BEFORE_MOVING, () => {
      if (!this.#hasEnough()) return;
      const message = `does not listen on ${this.#missing().join(' and ')}, as the run before it did`;
      this.run.host.emit('warning', { message, error: undefined });
      this.#becomeReady();
    });
  }

  #becomeReady(): void {
    this.#alarm?.stop();
    this.#expected = undefined;
    this.run.becomeReady();
  }

  #undrained(): Member[] {
    return this.#members().filter(({ state }) => state === 'retired' || state === 'draining');
  }

  #expectation(family: Family): Expected | undefined {
    const { replaces } = this.run.host;
    const old = replaces && [...family.residents].find(({ pid }) => pid === replaces.pid);
    const sockets = family.open.filter((socket) => !old || socket.has(old));
    if (sockets.length === 0 || !family.veterans.has(this.path)) return undefined;
    return { count: old ? sockets.length : 1, addresses: sockets.map(({ address }) => formatAddress(address)) };
  }

  /** A server keeps its own time. This is for one that is hung, or becomes so. */
  #awaitDrain(): void {
    const { clock } = this.run.host.commons;
    const undrained = this.#undrained();
    if (undrained.length === 0) return this.#endDrain();
    const share = undrained.some(({ state }) => state === 'draining') ? LONG_DRAIN : SHORT_DRAIN;
    this.#alarm?.stop();
    this.#alarm = clock.after(Math.max(0, this.#draining!.began + this.#timeout * share - clock.now()), () =>
      this.#endDrain(),
    );
  }

  #endDrain(): void {
    this.#alarm?.stop();
    this.#draining?.done();
    this.#draining = undefined;
  }
}
