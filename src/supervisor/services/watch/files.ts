import { statSync } from 'node:fs';
import type { SystemError } from '../../../loop/index.js';
import type { Alarm } from '../clock.js';
import type { Commons } from '../commons.js';
import type { WatchPlan } from './plan.js';
import { select, type Selection } from './selection.js';
import { WatchedTree } from './tree.js';

type OnChange = (file: string) => void;
type OnWarning = (message: string, error: unknown) => void;

interface Subscriber {
  readonly onChange: OnChange;
  readonly onWarning: OnWarning;
}

// So many files at once are a checkout or a build, which pauses for longer than an editor does.
const BURST = 10;
const QUIET_AFTER_BURST = 0.5;

// Instances, and other children that watch the same files, share the work.
const watches = new WeakMap<Commons, Map<string, Watch>>();

/** Calls back once the plan's files have changed and then been left alone for a moment. */
export function watchFiles(plan: WatchPlan, commons: Commons, onChange: OnChange, onWarning: OnWarning): Alarm {
  const shared = watches.get(commons) ?? new Map<string, Watch>();
  const key = JSON.stringify(plan);
  const subscriber = { onChange, onWarning };
  const watch = shared.get(key) ?? new Watch(plan, commons);
  watches.set(commons, shared.set(key, watch));
  watch.subscribers.add(subscriber);
  return {
    stop() {
      if (!watch.subscribers.delete(subscriber) || watch.subscribers.size > 0) return;
      shared.delete(key);
      watch.stop();
    },
  };
}

class Watch {
  readonly subscribers = new Set<Subscriber>();
  readonly #trees: WatchedTree[] = [];
  /** The files that differ from what they were before the present changes, with their versions then. */
  readonly #changes = new Map<string, { readonly file: string; readonly original: string | undefined }>();
  readonly #warnings: Alarm[] = [];
  #quiet: Alarm | undefined;

  constructor(
    private readonly plan: WatchPlan,
    private readonly commons: Commons,
  ) {
    // Later, since whoever hears it may stop the watch.
    const warn: OnWarning = (message, error) => {
      this.#warnings.push(commons.clock.after(0, () => [...this.subscribers][0]?.onWarning(message, error)));
    };
    const selections = select(plan, (path) => commons.logs.owns(path));
    if (selections.length === 0 && plan.paths.length > 0) {
      warn('watch can never match', new Error('it has only patterns to leave out'));
    }
    for (const [index, selection] of selections.entries()) {
      const changed = (path: string, before: string | undefined, after: string | undefined): void =>
        this.#note(`${index}${path}`, selection.shallow ? selection.root : path, before, after);
      const tree = new WatchedTree(selection, commons.clock, { changed, warn });
      this.#trees.push(tree);
      const doubt = tree.size === 0 && doubtAbout(selection);
      if (doubt) warn(`watch ${JSON.stringify(selection.text)} ${doubt[0]}`, new Error(doubt[1]));
    }
  }

  stop(): void {
    this.#quiet?.stop();
    for (const each of [...this.#warnings, ...this.#trees]) each.stop();
  }

  #note(key: string, file: string, before: string | undefined, after: string | undefined): void {
    const { original } = this.#changes.get(key) ?? { original: before };
    // A temporary file that has come and gone is no change.
    this.#changes.delete(key);
    if (after !== original) this.#changes.set(key, { file, original });
    const wait = Math.max(this.plan.delay, this.#changes.size >= BURST ? QUIET_AFTER_BURST : 0);
    this.#quiet?.stop();
    this.#quiet = this.commons.clock.after(wait, () => this.#announce());
  }

  #announce(): void {
    const last = [...this.#changes.values()].at(-1);
    this.#changes.clear();
    if (!last) return;
    for (const subscriber of [...this.subscribers])
      if (this.subscribers.has(subscriber)) subscriber.onChange(last.file);
  }
}

/** For a selection that has no file: a verdict and its reason, if the user should hear of it. */
function doubtAbout(selection: Selection): [string, string] | undefined {
  const { text, root, shallow } = selection;
  const { matches, leadsOn } = selection.fit(root);
  if (!matches && !leadsOn) return ['can never match', 'all of it is ignored'];
  if (text.startsWith('~/')) return ['can never match', 'only a shell knows "~", so write the path out'];
  if (/\*.*\/\.\.(\/|$)/.test(text)) return ['can never match', '".." cannot follow a wildcard'];
  try {
    if (!statSync(root).isDirectory()) return ['can never match', `${root} is not a folder`];
  } catch (error) {
    if ((error as SystemError).code === 'ENOTDIR') return ['can never match', `a file stands in the way of ${root}`];
    // A single file is often made later.
    return shallow ? undefined : ['matches no file yet', (error as Error).message];
  }
  return ['matches no file yet', `there is none in ${root}`];
}
