import { readFileSync, statSync } from 'node:fs';
import { orElse } from '../failure.js';
import type { Project, Version } from '../files/project.js';

/** What each of a project's files holds, by name. It is not parsed, since to read a module is to run it. */
export type Contents = ReadonlyMap<string, string | undefined>;

/** What the files said, and what they held. */
export interface Edition {
  readonly version: Version;
  readonly contents: Contents;
}

export async function readEdition(project: Project): Promise<Edition> {
  const before = contentsOf(project);
  const version = await project.read();
  // Which files are included shows only as they are read.
  const contents = new Map(Array.from(contentsOf(project), ([name, text]) => [name, before.get(name) ?? text]));
  return { version, contents };
}

export function contentsOf(project: Project): Contents {
  // A pipe can be read only once.
  const read = (path: string): string | undefined => (statSync(path).isFile() ? readFileSync(path, 'latin1') : '');
  const sources = orElse(() => project.sources, []);
  return new Map(sources.map(({ name, path }) => [name, orElse(() => read(path), undefined)]));
}

export function describeDrift(then: Contents, now: Contents): string | undefined {
  const changed = [...new Set([...then.keys(), ...now.keys()])].filter((name) => then.get(name) !== now.get(name));
  if (changed.length === 0) return undefined;
  const [differs, it] = changed.length === 1 ? ['differs', 'it'] : ['differ', 'them'];
  return `${changed.join(' and ')} ${differs} from what the tree runs. To apply ${it}, use "evisor upgrade"`;
}
