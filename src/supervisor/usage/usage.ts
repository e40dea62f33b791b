import { checkInteger, checkList } from '../../loop/index.js';
import { timer } from '../../watchers/index.js';
import { machineUptime, readFamilies, type Row } from './process-table.js';

/** What a process and its descendants use. */
export interface Usage {
  /** The share of one core that they have used of late: 1 is a whole core, and there may be several. */
  readonly cpu: number;
  /** The seconds of CPU that they have used in all, with descendants that have ended. */
  readonly cpuTime: number;
  /** Their resident bytes. What two of them share counts twice. */
  readonly memory: number;
}

interface Sample extends Usage {
  /** On the clock of `startedAt`. */
  readonly at: number;
  readonly startedAt: number;
  /** The CPU time of the processes that were there. */
  readonly total: number;
  /** It is at work, and `cpu` is an average over too long a time to show that. */
  readonly isStale: boolean;
}

// The kernel counts in hundredths of a second, so a shorter span says little.
const SHORTEST_SPAN = 0.1;
const RECENT = 5;
const MOST_KEPT = 10_000;

const samples = new Map<number, Sample>();

/**
 * Reads what each of these processes uses, together with its descendants. One that has ended is left out, and
 * `process.pid` counts alone. Nothing is sampled between calls: `cpu` is the average since the last one, or since the
 * process began. If that is over 5 s ago and the process is at work, it is watched for a tenth of a second instead.
 */
export async function measureUsage(pids: readonly number[]): Promise<Map<number, Usage>> {
  const roots = checkList(pids, 'pids', (pid, name) => checkInteger(pid, name, 1));
  let found = sampleUsage(roots);
  if ([...found.values()].some(({ isStale }) => isStale)) {
    await new Promise((resolve) => timer(SHORTEST_SPAN * 1.2, 0, resolve));
    found = sampleUsage(roots);
  }
  return new Map(Array.from(found, ([pid, { cpu, cpuTime, memory }]) => [pid, { cpu, cpuTime, memory }]));
}

/** As `measureUsage()`, but at once. */
export function sampleUsage(pids: readonly number[]): Map<number, Sample> {
  const at = machineUptime();
  const found = new Map<number, Sample>();
  for (const [pid, rows] of readFamilies(pids)) if (rows.length > 0) found.set(pid, sample(pid, rows, at));
  if (samples.size > MOST_KEPT + pids.length)
    for (const pid of samples.keys()) if (!found.has(pid)) samples.delete(pid);
  return found;
}

function sample(pid: number, rows: Row[], at: number): Sample {
  const isSelf = pid === process.pid;
  const { startedAt } = rows[0];
  const kept = samples.get(pid);
  const last = kept?.startedAt === startedAt ? kept : { at: startedAt, total: 0, cpuTime: 0, cpu: 0 };
  let [total, memory] = [0, 0];
  for (const row of rows) {
    total += row.ownTime + (isSelf ? 0 : row.reapedTime);
    memory += row.memory;
  }
  // A descendant that someone else reaps takes its time with it, and a counter must not fall.
  const cpuTime = last.cpuTime + Math.max(0, total - last.total);
  const span = at - last.at;
  const cpu = span < SHORTEST_SPAN ? last.cpu : Math.max(0, total - last.total) / span;
  const isStale = span > RECENT && !isSelf && rows.some(({ isBusy }) => isBusy);
  const result = { at, startedAt, total, cpu, cpuTime: Math.round(cpuTime * 100) / 100, memory, isStale };
  if (span >= SHORTEST_SPAN) samples.set(pid, result);
  return result;
}
