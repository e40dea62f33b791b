// Walks over specs and statuses.
import type { ChildSpec, ChildStatus, ProcessSpec, SupervisorSpec } from '../index.js';

export type Spec = SupervisorSpec | ChildSpec;

export function isProcess(spec: Spec): spec is ProcessSpec & { id: string } {
  return 'command' in spec && Boolean(spec.command);
}

export function processesIn(spec: Spec): ProcessSpec[] {
  return isProcess(spec) ? [spec] : (spec.children?.flatMap(processesIn) ?? []);
}

/** Whether some child stays down until it is started by hand. */
export function awaitsStart(spec: Spec): boolean {
  return ('autostart' in spec && spec.autostart === false) || (spec.children?.some(awaitsStart) ?? false);
}

/** The spec of the child at `path` and of each supervisor above it, from the root down. An instance has its family's. */
export function specsAlong(root: Spec, path: string): Spec[] {
  const specs = [root];
  for (const id of path.split('/')) {
    const next = specs.at(-1)!.children?.find((child) => child.id === id);
    if (!next) break;
    specs.push(next);
  }
  return specs;
}

/** What is at or below a node and is no supervisor. */
export function leavesOf(status: ChildStatus): ChildStatus[] {
  return status.kind === 'supervisor' ? status.children.flatMap(leavesOf) : [status];
}

/** Whether it runs, and is no scheduled job. */
export function isService({ state, nextRun }: ChildStatus): boolean {
  return state === 'running' && nextRun === null;
}

/** Whether `path` is `top` or below it. The root's path is empty. */
export function isWithin(path: string, top: string): boolean {
  return top === '' || path === top || path.startsWith(`${top}/`);
}
