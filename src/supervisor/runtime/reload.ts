import type { Child } from './child.js';
import type { Plan } from '../spec/plan.js';

/** Replaces a child's run, or those of all the services below it, one at a time. */
export async function reload(child: Child): Promise<void> {
  if (!child.branch || child.state !== 'running') return replace(child, child.plan, true);
  for (const below of [...child.branch.children.values()]) {
    if (below.wanted && !below.rules.step && !below.plan.schedule) await reload(below);
  }
}

/**
 * Gives a child a new run of `plan`, which must prove itself. With `overlap`, a run that is in service is stopped only
 * after that, and stays if the new one fails.
 */
export async function replace(child: Child, plan: Plan, overlap: boolean): Promise<void> {
  const isService = !child.branch && !child.timetable && !plan.schedule && !plan.rules.step;
  if (overlap && isService && child.state === 'running' && child.wanted && !child.slot.doomed) {
    try {
      return await child.reload(plan);
    } catch (error) {
      child.env.release(child, child.plan.launcher);
      throw error;
    }
  }

  child.adopt(plan);
  child.onProbation = true;
  try {
    await child.parent.start(child, 'call', true);
  } finally {
    child.onProbation = false;
  }
}
