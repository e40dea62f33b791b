import fs from 'node:fs';
import Module from 'node:module';
import { resolve } from 'node:path';

type Remover = (path: unknown, ...rest: unknown[]) => unknown;

const held = new Set<string>();
let guarding = false;

/**
 * Servers remove their socket's file before they listen, and again when they exit. Once it is shared, that would cut
 * off every other instance, so removing it does nothing.
 */
export function keepFile(path: string): void {
  held.add(path);
  if (guarding) return;
  guarding = true;
  for (const name of ['unlink', 'rm']) {
    guard(fs, `${name}Sync`, () => undefined);
    guard(fs, name, (rest) => process.nextTick(rest[rest.length - 1] as () => void, null));
    guard(fs.promises, name, () => Promise.resolve());
  }
  Module.syncBuiltinESMExports();
}

function guard(owner: object, name: string, pretend: (rest: unknown[]) => unknown): void {
  const functions = owner as Record<string, Remover | undefined>;
  const remove = functions[name];
  if (!remove) return;
  functions[name] = (path, ...rest) => (isHeld(path) ? pretend(rest) : remove(path, ...rest));
}

function isHeld(path: unknown): boolean {
  return typeof path === 'string' && held.has(resolve(path));
}
