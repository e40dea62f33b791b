// Node has four threads for files, and a call to a stuck disk keeps one for good. A probe's look-up of a name needs one.
const MOST_THREADS = 3;

/** The calls for the files of one folder, which take turns, so that a stuck disk ties up as few threads as can be. */
interface Lane {
  readonly waiting: (() => void)[];
  busy: boolean;
}

const lanes = new Map<string, Lane>();
let threads = 0;
let isHeld = false;

/** Runs `work` when it is this folder's turn. */
export async function inLane<T>(folder: string, work: () => Promise<T>): Promise<T> {
  const lane = lanes.get(folder) ?? { waiting: [], busy: false };
  lanes.set(folder, lane);
  await new Promise<void>((resolve) => {
    lane.waiting.push(resolve);
    admit();
  });
  try {
    return await work();
  } finally {
    threads--;
    lane.busy = false;
    // To the back of the line.
    lanes.delete(folder);
    if (lane.waiting.length > 0) lanes.set(folder, lane);
    admit();
  }
}

/** Lets no more work begin, or lets it again. */
export function holdLanes(hold: boolean): void {
  isHeld = hold;
  admit();
}

/** A folder in which work is under way, if there is one. */
export function busyFolder(): string | undefined {
  return [...lanes].find(([, lane]) => lane.busy)?.[0];
}

function admit(): void {
  for (const lane of lanes.values()) {
    if (threads === MOST_THREADS || isHeld) return;
    if (lane.busy) continue;
    threads++;
    lane.busy = true;
    lane.waiting.shift()!();
  }
}
