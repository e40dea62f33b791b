import { closeSync, openSync, readdirSync, readSync } from 'node:fs';
import { safely } from '../../loop/index.js';

/** What `/proc/PID/stat` says of a process. Times are in seconds. */
export interface Row {
  readonly parent: number;
  readonly session: number;
  /** It is on a core, or waits for one. */
  readonly isBusy: boolean;
  readonly ownTime: number;
  /** The CPU time of the descendants that it has reaped. */
  readonly reapedTime: number;
  /** Since the machine booted. With the pid, it names a process for good. */
  readonly startedAt: number;
  readonly memory: number;
}

// The unit of times in /proc is the same on every Linux that Node runs on.
const TICKS = 100;
// A pid that went to a new process between two looks is misplaced for no longer than this.
const TRUSTED_FOR = 60;

let scratch: Buffer | undefined;
let pageSize: number | undefined;
let known = new Map<number, Pick<Row, 'parent' | 'session'>>();
let knownSince = 0;

/**
 * The processes that belong to each of `roots`, with the root first. A root that is not there has none.
 *
 * The kernel lists children by thread, which for Node programs would be a dozen files each. So this reads each process
 * on the machine once, remembers its parent, and from then on reads only those that are asked for.
 */
export function readFamilies(roots: readonly number[]): Map<number, Row[]> {
  if (process.uptime() - knownSince > TRUSTED_FOR) {
    known.clear();
    knownSince = process.uptime();
  }
  const before = known;
  const fresh = new Map<number, Row | undefined>();
  const below = new Map<number, number[]>();
  const isRoot = new Set(roots);
  known = new Map();
  for (const pid of readdirSync('/proc').map(Number)) {
    if (!pid) continue;
    let place = before.get(pid);
    if (!place) fresh.set(pid, (place = readRow(pid)));
    if (!place) continue;
    known.set(pid, place);
    if (isRoot.has(pid)) continue;
    // An orphan has a new parent, but is still in its session.
    const owner = isRoot.has(place.session) && place.session !== process.pid ? place.session : place.parent;
    if (!below.get(owner)?.push(pid)) below.set(owner, [pid]);
  }

  const familyOf = (root: number): Row[] => {
    const rows: Row[] = [];
    const pids = new Set([root]);
    for (const pid of pids) {
      const row = fresh.get(pid) ?? readRow(pid);
      if (!row) continue;
      rows.push(row);
      // A daemon that has left its session stays with the family in which it was first seen.
      if (pid !== process.pid) for (const child of below.get(pid) ?? []) pids.add(child);
    }
    return rows;
  };
  return new Map(roots.map((root) => [root, familyOf(root)]));
}

/** Seconds since the machine booted. */
export function machineUptime(): number {
  return parseFloat(readSmall('/proc/uptime') ?? '0');
}

function readRow(pid: number): Row | undefined {
  const text = readSmall(`/proc/${pid}/stat`);
  if (!text) return undefined;
  // The name before these fields may itself hold spaces and brackets.
  const fields = text.slice(text.lastIndexOf(')') + 2).split(' ', 22);
  return {
    parent: Number(fields[1]),
    session: Number(fields[3]),
    isBusy: fields[0] === 'R',
    ownTime: (Number(fields[11]) + Number(fields[12])) / TICKS,
    reapedTime: (Number(fields[13]) + Number(fields[14])) / TICKS,
    startedAt: Number(fields[19]) / TICKS,
    memory: Number(fields[21]) * (pageSize ??= findPageSize()),
  };
}

// It is 4, 16 or 64 KiB on arm64, and Node does not tell. The same size in two units does.
function findPageSize(): number {
  const pages = parseInt(readSmall('/proc/self/statm') ?? '');
  const kibibytes = Number(/^VmSize:\s*(\d+)/m.exec(readSmall('/proc/self/status') ?? '')?.[1]);
  return 2 ** Math.round(Math.log2((kibibytes * 1024) / pages)) || 4096;
}

/** Undefined if the process has gone. */
function readSmall(path: string): string | undefined {
  const buffer = (scratch ??= Buffer.allocUnsafeSlow(4096));
  return safely(() => {
    const fd = openSync(path, 'r');
    try {
      return buffer.toString('latin1', 0, readSync(fd, buffer, 0, buffer.length, null));
    } finally {
      closeSync(fd);
    }
  });
}
