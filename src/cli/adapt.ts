import { isAbsolute } from 'node:path';
import type { ChildSpec, ProcessSpec, SupervisorSpec } from '../index.js';

/** What a spec is adapted to. */
export interface Setting {
  readonly folder: string;
  readonly format: string;
  readonly options: object;
}

/** Turns the spec of a file into the one that runs, by where the file is and by the flags. */
export function adapt(spec: SupervisorSpec, setting: Setting): SupervisorSpec {
  return eachProcess(spec, (child) => inFolder(child, setting.folder));
}

/** With a full path, the kernel follows the folder's name anew at each start. */
function inFolder(spec: ProcessSpec, folder: string): ProcessSpec {
  const { cwd } = spec;
  if (cwd === undefined) return { ...spec, cwd: folder };
  return typeof cwd === 'string' && !isAbsolute(cwd) ? { ...spec, cwd: `${folder}/${cwd}` } : spec;
}

function eachProcess<Spec extends SupervisorSpec | ChildSpec>(
  spec: Spec,
  change: (spec: ProcessSpec) => ProcessSpec,
): Spec {
  if ('command' in spec && spec.command) return change(spec) as Spec;
  return spec.children ? { ...spec, children: spec.children.map((child) => eachProcess(child, change)) } : spec;
}
