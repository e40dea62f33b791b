import { lazy } from '../../../loop/index.js';

type Test = (name: string) => boolean;
type Picomatch = (pattern: string, options: { dot: boolean; nonegate: true; posix: true }) => Test;

const picomatch = lazy<Picomatch>('picomatch');

/** One name of a path, or with `many` any number of them. */
interface Step {
  readonly test: Test;
  readonly many?: true;
}

/** How a path stands to a pattern. */
export interface Fit {
  readonly matches: boolean;
  /** Whether something below it could match. */
  readonly leadsOn: boolean;
}

// Brackets and parentheses alone make no pattern, since web frameworks name files `[id].js` and folders `(shop)`.
const MAGIC = /[*?]|\{.*(,|\.\.).*\}|[@+!]\(.*\)/;
// What tools and editors write by themselves.
const CLUTTER = /^(node_modules|\.git|__pycache__|\..+\.sw[a-p]|\.#.+|.+~)$/;
const MOST_ALTERNATIVES = 256;

export function isGlob(text: string): boolean {
  return MAGIC.test(text);
}

export function isClutter(name: string): boolean {
  return CLUTTER.test(name);
}

/** Spells out the braces that hold a slash, so that what is left can be matched name by name. */
export function alternatives(pattern: string): string[] {
  const done: string[] = [];
  for (const ahead = [pattern]; ahead.length > 0;) {
    const text = ahead.pop()!;
    const inner = /\{[^}]*\/|\/[^{]*\}/.test(text) ? /\{([^{}]*,[^{}]*)\}/.exec(text) : null;
    if (!inner) done.push(text);
    else ahead.push(...inner[1].split(',').map((choice) => text.replace(inner[0], () => choice)));
    if (done.length + ahead.length > MOST_ALTERNATIVES) {
      throw new RangeError(`the braces of ${JSON.stringify(pattern)} give more than ${MOST_ALTERNATIVES} patterns`);
    }
  }
  return [...new Set(done)];
}

/** A pattern below a folder. It is matched name by name, which also tells the folders that are not worth entering. */
export class Glob {
  readonly #steps: Step[];

  /** A `choosy` wildcard passes over clutter, and over names that begin with a dot. `deep` adds all below a match. */
  constructor(
    readonly folder: string,
    parts: readonly string[],
    { choosy, deep }: { choosy: boolean; deep: boolean },
  ) {
    const toStep = (part: string): Step => {
      if (part === '**') return { many: true, test: (name) => !choosy || !(name.startsWith('.') || isClutter(name)) };
      if (!isGlob(part) && !part.includes('[')) return { test: (name) => name === part };
      // picomatch would take plain parentheses for a group.
      const escaped = part.replace(/(?<![@+!*?\\])\(([^()]*)\)/g, '\\($1\\)');
      const test = picomatch()(escaped, { dot: !choosy, nonegate: true, posix: true });
      return { test: (name) => name === part || (test(name) && (!choosy || !isClutter(name) || part.includes(name))) };
    };
    this.#steps = parts.map(toStep);
    if (deep) this.#steps.push({ many: true, test: (name) => !choosy || !isClutter(name) });
  }

  fit(path: string): Fit {
    const steps = this.#steps;
    if (!`${path}/`.startsWith(this.folder === '/' ? '/' : `${this.folder}/`))
      return { matches: false, leadsOn: false };
    // The steps that could take the next name.
    let places = new Set<number>();
    const reach = (place: number): void => {
      places.add(place);
      if (steps[place]?.many) reach(place + 1);
    };
    reach(0);
    for (const name of path.slice(this.folder.length).split('/')) {
      if (name === '') continue;
      const before = places;
      places = new Set();
      for (const place of before) if (steps[place]?.test(name)) reach(steps[place].many ? place : place + 1);
    }
    const matches = places.has(steps.length);
    return { matches, leadsOn: places.size > Number(matches) };
  }
}
