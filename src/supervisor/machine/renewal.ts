// A new run for one child, as a reload or an upgrade asks for it.
import type { Machine } from './machine.js';
import { isServing } from './queries.js';
import type { Rules, Sponsor } from './rules.js';
import { dropCandidate } from './runs.js';
import type { Child, Proof, Waiter } from './state.js';
import { wantUp } from './wishes.js';

export interface RenewalOrder {
  readonly rules: Rules;
  /** Whether a run that serves may go on until the new one has proved itself. */
  readonly overlap: boolean;
  readonly proof: Proof;
  readonly sponsor: Sponsor | null;
}

/** Takes over from any start or renewal that is under way. Those who waited for that now wait for this. */
export function renew(m: Machine, child: Child, order: RenewalOrder, waiter: Waiter | null): void {
  const overlap = order.overlap && canServeMeanwhile(child, order.rules);
  const sponsor = child.renewal?.sponsor === 'upgrade' && order.sponsor === 'call' ? 'upgrade' : order.sponsor;
  child.renewal = { ...order, overlap, sponsor, replaces: child.run !== null && !child.branch };
  child.onStart ??= [];
  if (waiter !== null) child.onStart.push(waiter);
  dropCandidate(m, child);
  if (overlap) return m.mark(child.key);
  // A failed upgrade goes back, so its failure must not count as a crash, though a restart was due.
  if (child.sponsor !== 'boot' && child.sponsor !== 'add' && sponsor !== 'call') child.sponsor = sponsor;
  wantUp(m, child, sponsor, true);
}

/** Whether its present run can serve while one that follows `next` is on trial. */
export function canServeMeanwhile(child: Child, next: Rules): boolean {
  return (
    isServing(child) && !child.queued && !child.branch && !child.onDuty && !next.supervisor && !next.job && !next.step
  );
}
