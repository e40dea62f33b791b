import { checkInteger } from '../../../loop/index.js';
import { UnresponsiveError } from '../../report/errors.js';
import { plural } from '../../report/wording.js';
import { PROBE_OPTIONS, type ProbePlan, Prober, readProbe } from '../../services/probes.js';
import { reaches } from '../../services/sockets.js';
import type { Basics, Core, Feature, Part } from './feature.js';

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
    if (target && listen?.some((listener) => reaches(target, listener))) {
      const reason = 'the supervisor or an old instance would answer';
      spec.refuse('ready', `cannot probe an address in listen, where ${reason}. Use 'notify', 'ipc' or { line }`);
    }
    const health = spec.within('health', [...PROBE_OPTIONS, 'failures'], (health) => ({
      probe: readProbe(health),
      failures: health.get('failures', (value, name) => checkInteger(value, name, 1)) ?? 3,
    }));
    return ready || health ? (run) => new ProbesPart(run, basics, ready, health) : undefined;
  },
};

class ProbesPart implements Part {
  #probing: Promise<void> | undefined;

  constructor(
    private readonly run: Core,
    private readonly basics: Basics,
    private readonly readiness: ProbePlan | undefined,
    private readonly health: Health | undefined,
  ) {}

  started(): void {
    if (this.readiness && !this.run.isReady) this.#probing = this.#probe(this.readiness);
  }

  ready(): void {
    if (!this.health) return;
    const { probe, failures } = this.health;
    const { host } = this.run;
    this.#probing = this.#prober().monitor(probe, (error, count) => {
      host.emit('unhealthy', { error, count, max: failures });
      if (count < failures) return;
      host.fail(new UnresponsiveError('health', `failed ${plural(count, 'health check')} in a row`));
    });
  }

  close(): Promise<void> | undefined {
    if (this.#probing) this.run.host.source.stop();
    return this.#probing;
  }

  async #probe(probe: ProbePlan): Promise<void> {
    if (await this.#prober().untilPassing(probe)) this.run.becomeReady();
  }

  #prober(): Prober {
    const { host, env } = this.run;
    const { cwd, user, group, uid, gid, umask } = this.basics.options;
    return new Prober(host.commons.clock, host.source.signal, { cwd, user, group, uid, gid, umask, env });
  }
}
