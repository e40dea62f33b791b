import { isDeepStrictEqual } from 'node:util';
import { isObject } from '../../loop/index.js';

type Given = Readonly<Record<string, unknown>>;

/** Copies a checked spec, which its owner may change later, less its children. A class's arguments may be live objects. */
export function snapshot(spec: Given): Record<string, unknown> {
  const given = Object.entries(spec).filter(([key, value]) => key !== 'children' && value !== undefined);
  return Object.fromEntries(
    given.map(([key, value]) => [key, key === 'args' ? [...(value as unknown[])] : copy(value)]),
  );
}

/** Whether two workers' specs are equal. The number of instances is not part of any one of them. */
export function isSameSpec(a: Given, b: Given): boolean {
  return a === b || isDeepStrictEqual({ args: [], ...a, instances: 0 }, { args: [], ...b, instances: 0 });
}

function copy(value: unknown): unknown {
  if (value instanceof URL) return value.href;
  if (Array.isArray(value)) return value.map(copy);
  if (!isObject(value) || value instanceof RegExp) return value;
  // A stream or a file handle stands for its descriptor.
  if (typeof value.fd === 'number' && Object.getPrototypeOf(value) !== Object.prototype) return value.fd;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copy(item)]));
}
