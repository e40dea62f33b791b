import { readFileSync } from 'node:fs';
import { orElse } from './failure.js';

/**
 * When a process began, or undefined once it has ended. That tells it from a later one with its pid, and from the one
 * that has that pid in another namespace.
 */
export function lifeOf(pid: number): string | undefined {
  const stat = orElse(() => readFileSync(`/proc/${pid}/stat`, 'latin1'), '');
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return fields[0] === 'Z' ? undefined : fields[19];
}
