import { fstatSync } from 'node:fs';
import { checkInteger, safely } from '../../../loop/index.js';
import { toDescriptor } from '../../../watchers/index.js';
import { UnresponsiveError } from '../../report/errors.js';
import { plural } from '../../report/wording.js';
import type { Commons } from '../../services/commons.js';
import { allListening, answersAt, listeningBelow, ownerOf } from '../../services/listening.js';
import { Prober } from '../../services/prober.js';
import { PROBE_OPTIONS, type ProbePlan, readProbe, type Surroundings, type Target } from '../../services/probes.js';
import { reaches } from '../../services/sockets.js';
import type { Basics, Core, Feature, Launch, Part } from './feature.js';
import { OwnPorts } from './own-ports.js';
import { Sharing } from './share-ports.js';

// Time to read an answer that has come by the start timeout.
const LAST_WORD = 0.25;

/** The runs of each tree that have a `ready` probe, among which an instance finds its siblings. */
const probed = new WeakMap<Commons, Set<Core>>();

interface Health {
  readonly probe: ProbePlan;
  readonly failures: number;
}

/** `ready` and `health` by `port`, `http` or `command`. */
export const probes: Feature = {
  name: 'probes',
  options: ['health'],
  read(spec, basics) {
    const { readiness, listen } = basics;
    const ready = readiness.by === 'probe' ? readiness.probe : undefined;
    const target = ready?.target;
    // Only a server that takes the socket through sharePorts can be told from the others.
    if (target && spec.values.sharePorts !== true && listen?.some((listener) => reaches(target, listener))) {
      const reason = 'the supervisor or an old instance would answer';
      const remedy = "Use 'notify', 'ipc' or { line }; or, for a Node server that names the port, sharePorts: true";
      spec.refuse('ready', `cannot probe an address in listen, where ${reason}. ${remedy}`);
    }
    const health = spec.within('health', [...PROBE_OPTIONS, 'failures'], (health) => ({
      probe: readProbe(health),
      failures: health.get('failures', (value, name) => checkInteger(value, name, 1)) ?? 3,
    }));
    return ready || health ? (run) => new ProbesPart(run, basics, ready, health) : undefined;
  },
};

class ProbesPart implements Part {
  /** Its probe has been answered by this very run. */
  proven = false;
  #prober: Prober | undefined;
  #probing: Promise<void> | undefined;
  #cwd: Surroundings['cwd'];
  #hadLastWord = false;

  constructor(
    private readonly run: Core,
    private readonly basics: Basics,
    private readonly readiness: ProbePlan | undefined,
    private readonly health: Health | undefined,
  ) {
    this.#cwd = basics.options.cwd;
  }

  get obstacle(): string | undefined {
    return this.run.isReady ? undefined : this.#prober?.lastError?.message;
  }

  prepare({ options }: Launch): void {
    this.#cwd = options.cwd;
    if (this.readiness?.target) this.#refuseStranger(this.readiness.target);
  }

  started(): void {
    const { run, readiness } = this;
    const { commons } = run.host;
    if (!readiness) return;
    probed.set(commons, (probed.get(commons) ?? new Set<Core>()).add(run));
    if (!run.isReady) this.#probing = this.#probe(readiness);
  }

  ready(): void {
    if (!this.health) return;
    const { probe, failures } = this.health;
    const { host } = this.run;
    this.#probing = this.#newProber().monitor(probe, (error, count) => {
      host.emit('unhealthy', { error, count, max: failures });
      if (count < failures) return;
      host.fail(new UnresponsiveError('health', `failed ${plural(count, 'health check')} in a row`));
    });
  }

  catchUp(): void {
    if (this.run.isReady || !this.#prober?.isTrying || this.#hadLastWord) return;
    this.#hadLastWord = true;
    this.#delay(LAST_WORD);
  }

  close(): Promise<void> | undefined {
    probed.get(this.run.host.commons)?.delete(this.run);
    if (this.#probing) this.run.host.source.stop();
    return this.#probing;
  }

  async #probe(probe: ProbePlan): Promise<void> {
    if (await this.#newProber().untilPassing(probe)) this.run.becomeReady();
  }

  #newProber(): Prober {
    const { host } = this.run;
    return (this.#prober = new Prober({
      clock: host.commons.clock,
      signal: host.source.signal,
      test: (probe, signal) => this.#test(probe, signal),
      delayed: (seconds) => this.#delay(seconds),
      troubled: (error) => host.emit('warning', { message: 'cannot launch a probe, which does not count', error }),
    }));
  }

  async #test(probe: ProbePlan, signal: AbortSignal): Promise<void> {
    const { run } = this;
    const { target } = probe;
    const { user, group, uid, gid, umask } = this.basics.options;
    const surroundings = { cwd: this.#cwd, user, group, uid, gid, umask, env: run.env };
    const sharing = run.part(Sharing);
    run.part(OwnPorts)?.check();
    const route = target && sharing?.routeTo(target);
    if (target && !route && !run.isReady && sharing?.holds(target)) {
      throw new Error(`this run does not listen on port ${target.port}`);
    }
    await probe.test(signal, surroundings, route);
    this.proven ||= !!route;
    // The port may have become a shared one just now, and been answered for another instance.
    if (target && !route && sharing?.routeTo(target)) await this.#test(probe, signal);
  }

  #delay(seconds: number): void {
    if (!this.run.isReady && this.run.host.state === 'starting') this.run.host.extend(seconds);
  }

  #refuseStranger(target: Target): void {
    const { host } = this.run;
    if (this.run.part(Sharing)?.holds(target)) return;
    const answering = allListening().filter((socket) => answersAt(target, socket));
    if (answering.length === 0) return;
    const siblings = [...(probed.get(host.commons) ?? [])].filter((run) => run.host.family === host.family);
    const leaders = [...siblings.map((run) => run.process.pid), ...(host.replaces?.pid ? [host.replaces.pid] : [])];
    const own = listeningBelow(leaders, answering);
    const stranger = answering.find((socket) => !own.includes(socket));
    if (!stranger || this.#isGiven(stranger.inode)) return;
    const owner = ownerOf(stranger);
    // A run that has changed its user hides its descriptors too.
    if (!owner && leaders.length > 0) return;
    const message =
      `port ${target.port} is taken by ${owner ?? 'another program'}, which would answer its ready probe. ` +
      'Stop that, or choose another port';
    throw Object.assign(new Error(message), { code: 'EADDRINUSE' });
  }

  /** Whether the socket is among the child's `fds`. */
  #isGiven(inode: string): boolean {
    const fds = this.basics.options.fds ?? [];
    return fds.some((fd) => String(safely(() => fstatSync(toDescriptor(fd, 'fds')).ino)) === inode);
  }
}
