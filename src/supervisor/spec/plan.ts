import type { MailboxLimits } from '../mailbox/sender.js';
import type { Rules } from '../machine/rules.js';
import type { BuiltInRun, Host } from '../kinds/host.js';
import type { Needs } from '../services/commons.js';
import type { WatchPlan } from '../services/watch/plan.js';
import type { ChildKind } from '../report/status.js';
import type { Reader } from './reader.js';
import type { Schedule } from './types.js';

/** The part of a plan that depends on the kind of child. */
export interface Launcher extends Needs {
  /** A supervisor has none: the machine itself runs its children. */
  launch?(host: Host): BuiltInRun;
  /** Takes over a run that the last program of this process saved. */
  resume?(host: Host, saved: unknown): BuiltInRun;
  /** What the run waits for before it calls `host.ready()`. Without this, it is ready once launched. */
  readonly awaits?: string;
  /** Its readiness says little about this very run, so in a reload or an upgrade it must also survive a while. */
  readonly unproven: boolean;
  readonly mailbox?: MailboxLimits;
  readonly unsafe?: boolean;
}

/** One kind of child. */
export interface Kind {
  readonly name: ChildKind;
  /** Its options, besides those of every child. */
  readonly options: readonly string[];
  readonly shutdownOptions: readonly string[];
  /** How long after `kill()` a run is abandoned. */
  readonly killGrace: number;
}

/** A kind other than a supervisor. */
export interface WorkerKind extends Kind {
  /** Checks the kind's own options. */
  read(spec: Reader, id: string): Launcher;
}

/** A child's spec, checked and with its defaults filled in. */
export interface Plan {
  /** The part that the machine decides by. */
  readonly rules: Rules;
  readonly kind: Kind;
  readonly launcher: Launcher;
  readonly watch?: WatchPlan;
  readonly schedule?: Schedule;
  /** Its number among a child's `instances`. */
  readonly instance?: number;
  readonly children: readonly Plan[];
  readonly template?: (...args: unknown[]) => unknown;
  /** A copy of the spec as it was given, but for a supervisor's `children`. */
  readonly given: Readonly<Record<string, unknown>>;
}
