import { readdirSync, readFileSync } from 'node:fs';
import type { ChildStatus } from '../../index.js';
import type { Report } from './protocol.js';

/** Adds the memory that each process uses. The root stands for this process, without its children. */
export function toReport(root: ChildStatus): Report {
  return { ...withMemory(root), pid: process.pid, memory: process.memoryUsage.rss() };
}

function withMemory(status: ChildStatus): Report {
  const { children, ...own } = status;
  return { ...own, memory: status.pid === null ? null : residentBytes(status.pid), children: children.map(withMemory) };
}

// With descendants, since the process itself may be only a shell or npm.
function residentBytes(pid: number): number {
  try {
    const kibibytes = /^VmRSS:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0;
    return childrenOf(pid).reduce((sum, child) => sum + residentBytes(child), Number(kibibytes) * 1024);
  } catch {
    // It has just ended.
    return 0;
  }
}

function childrenOf(pid: number): number[] {
  return readdirSync(`/proc/${pid}/task`).flatMap((thread) => {
    try {
      return readFileSync(`/proc/${pid}/task/${thread}/children`, 'utf8').split(' ').filter(Boolean).map(Number);
    } catch {
      // The thread has ended, or the kernel keeps no such list.
      return [];
    }
  });
}
