// The plans of a tree, as the next program of this process gets them. That program checks each spec anew.
import { isDeepStrictEqual } from 'node:util';
import { safely } from '../../loop/index.js';
import type { Keep } from '../../process/index.js';
import type { Rules } from '../machine/rules.js';
import { checkChildSpec, checkRootSpec } from '../spec/check.js';
import { snapshot } from '../spec/copy.js';
import type { Plan } from '../spec/plan.js';
import { planOf } from './plans.js';

export interface SavedPlan {
  /** Of the child that it is for. */
  readonly path: string;
  readonly id: string;
  /** The index of its spec. Null for code that runs in this process, which only the new program can bring. */
  readonly spec: number | null;
  readonly instance: number | null;
  /** It is a pool's member, and the arguments of `spawnChild()` have been saved with it. */
  readonly remakable: boolean;
}

export interface SavedPlans {
  readonly plans: SavedPlan[];
  readonly specs: unknown[];
}

/** Whether its runs live in this process, and so end with this program. */
export function isGuest({ kind, launcher }: Plan): boolean {
  return kind.name !== 'supervisor' && !launcher.resume;
}

/** Whether a value comes through JSON unchanged. */
export function isJson(value: unknown): boolean {
  return safely(() => isDeepStrictEqual(JSON.parse(JSON.stringify(value)), value)) ?? false;
}

export class PlanWriter implements SavedPlans {
  readonly plans: SavedPlan[] = [];
  readonly specs: unknown[] = [];
  readonly #names = new Map<Rules, number>();
  readonly #specNames = new Map<object, number>();

  constructor(private readonly keep: Keep) {}

  add(rules: Rules, path: string, remakable: boolean): void {
    if (this.#names.has(rules)) return;
    const plan = planOf(rules);
    const spec = isGuest(plan) ? null : this.#addSpec(plan.given);
    this.#names.set(
      rules,
      this.plans.push({ path, id: rules.id, spec, instance: plan.instance ?? null, remakable }) - 1,
    );
  }

  nameOf(rules: Rules): number {
    return this.#names.get(rules)!;
  }

  #addSpec(given: Plan['given']): number {
    let name = this.#specNames.get(given);
    if (name !== undefined) return name;
    const spec = snapshot(given);
    const kept = (fd: unknown): unknown => (typeof fd === 'number' && fd > 2 ? this.keep(fd) : fd);
    for (const key of ['stdin', 'stdout', 'stderr']) if (key in spec) spec[key] = kept(spec[key]);
    if (spec.fds) spec.fds = (spec.fds as unknown[]).map(kept);
    const text = JSON.stringify(spec, (_, value: unknown): unknown => {
      if (value instanceof RegExp) return { $regExp: [value.source, value.flags] };
      return value === Infinity ? { $infinity: true } : value === undefined ? { $undefined: true } : value;
    });
    this.#specNames.set(given, (name = this.specs.push(JSON.parse(text)) - 1));
    return name;
  }
}

/** Stands for code that the new program has not brought. */
export const MISSING = Symbol('missing');

/** Checks the saved specs, and takes code from the plan at the same path in `fresh`. A mistake throws. */
export function readPlans({ plans, specs }: SavedPlans, fresh: Plan): Plan[] {
  const byPath = new Map<string, Plan>();
  const index = (plan: Plan, path: string): void => {
    byPath.set(path, plan);
    for (const child of plan.children) index(child, path ? `${path}/${child.rules.id}` : child.rules.id);
  };
  index(fresh, '');

  const checked = new Map<number, Plan>();
  return plans.map(({ path, id, spec, instance, remakable }): Plan => {
    const brought = byPath.get(path);
    const pool = byPath.get(path.slice(0, Math.max(path.lastIndexOf('/'), 0)));
    // No template has the number -1, so the pool's is asked before the member's next run.
    const madeBy = remakable && pool?.template ? -1 : 0;
    const named = (plan: Plan): Plan => ({ ...plan, rules: { ...plan.rules, id, madeBy } });
    if (spec === null) return brought && isGuest(brought) ? brought : named(placeholder(path));
    if (!checked.has(spec)) checked.set(spec, check(specs[spec], path, !!instance, brought));
    const plan = checked.get(spec)!;
    return named(instance ? plan.children[instance - 1] : plan);
  });
}

function check(saved: unknown, path: string, isInstance: boolean, brought: Plan | undefined): Plan {
  const spec = revive(saved) as Record<string, unknown>;
  if (spec.strategy === 'simple_one_for_one') spec.template = brought?.template ?? (() => missing(path));
  else if (!('command' in spec)) spec.children = [];
  if (path === '') return checkRootSpec(spec);
  const ids = path.split('/').slice(0, isInstance ? -1 : undefined);
  const id = ids.pop();
  return checkChildSpec({ ...spec, id }, { path: ids.join('/'), autoShutdown: 'any_significant' });
}

function revive(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(revive);
  if (typeof value !== 'object' || value === null) return value;
  if ('$regExp' in value) return new RegExp(...(value.$regExp as [string, string]));
  if ('$infinity' in value) return Infinity;
  if ('$undefined' in value) return undefined;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, revive(item)]));
}

function placeholder(path: string): Plan {
  const plan = checkChildSpec({ id: 'missing', run: () => missing(path) }, { path: '', autoShutdown: 'never' });
  return { ...plan, given: { [MISSING]: true } };
}

function missing(path: string): never {
  throw new Error(`the spec that was given after the hand-over has no code for ${path}`);
}
