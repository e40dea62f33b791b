// Specs as people type and paste them.
import type { ChildSpec, SupervisorSpec } from '../../index.js';
import type { Location } from './draft.js';

const NUMBERS = new Set(
  `timeout startTimeout readyAfter delay initial max factor jitter resetAfter period minUptime interval watchdog settle
  instances failures keep uid gid fd maxLineLength maxChildren capacity columns rows exitCodes instanceEnv`.split(
    /\s+/,
  ),
);
// What is below these is the user's own.
const DATA = new Set(['env', 'defaultEnv', 'args', 'command', 'listen', 'message']);

/** Where an option is a number, turns `"2.5"` into that number. */
export function unquoteNumbers(spec: object): void {
  // A Map's iteration takes in what is added meanwhile, and a spec that contains itself is added once.
  const objects = new Map<object, boolean>([[spec, false]]);
  for (const [object, isNumbers] of objects) {
    for (const [key, value] of Object.entries(object) as [string, unknown][]) {
      const isNumber = isNumbers || NUMBERS.has(key);
      if (typeof value === 'string') {
        if (isNumber && /^\s*(?:\d+(?:\.\d*)?|\.\d+)\s*$/.test(value)) Reflect.set(object, key, Number(value));
      } else if (isPlain(value) && !DATA.has(key) && !objects.has(value)) objects.set(value, isNumber);
    }
  }
}

/** The commands that have a character which looks like a space, or like nothing, and is part of a word. */
export function* oddSpaces(
  spec: SupervisorSpec | ChildSpec,
  location: Location = [],
): Generator<{ location: Location; problem: string }> {
  const odd = 'command' in spec && /[\u00a0\u2007\u202f\u200b]/.exec(String(spec.command))?.[0];
  if (odd) {
    const code = odd.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
    const what = `a ${code === '200B' ? 'zero-width' : 'no-break'} space (U+${code})`;
    const problem = `the command of "${spec.id}" has ${what}, which does not part words. If it was pasted, type it anew`;
    yield { location: [...location, 'command'], problem };
  }
  for (const [index, child] of spec.children?.entries() ?? [])
    yield* oddSpaces(child, [...location, 'children', index]);
}

function isPlain(value: unknown): value is object {
  return Array.isArray(value) || (Object(value) === value && Object.getPrototypeOf(value) === Object.prototype);
}
