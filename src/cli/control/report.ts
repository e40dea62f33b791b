import { type ChildStatus, measureUsage } from '../../index.js';
import { leavesOf } from '../tree.js';
import type { Report } from './protocol.js';

/** Adds the CPU and memory that each process uses. The root stands for this process, without its children. */
export async function toReport(root: ChildStatus): Promise<Report> {
  const usage = await measureUsage([process.pid, ...leavesOf(root).flatMap(({ pid }) => (isPid(pid) ? pid : []))]);
  const withUsage = ({ children, ...own }: ChildStatus): Report => {
    const used = own.pid === null ? undefined : (usage.get(own.pid) ?? { cpu: 0, memory: 0 });
    const cpu = used ? Math.round(used.cpu * 1000) / 10 : null;
    return { ...own, cpu, memory: used?.memory ?? null, children: children.map(withUsage) };
  };
  return withUsage({ ...root, pid: process.pid });
}

// A custom child may say anything.
function isPid(pid: number | null): pid is number {
  return pid !== null && pid > 0 && pid === (pid | 0);
}
