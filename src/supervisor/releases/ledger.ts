import { readFileSync } from 'node:fs';
import { checkChoice, checkInteger, checkList, isObject, packageRoot, safely, wrongType } from '../../loop/index.js';

/** The versions that a tree runs on. */
export interface Versions {
  /** Node's version, without the `v`. */
  readonly node: string;
  /** evisor's version. */
  readonly evisor: string;
}

/** What a release did to the children, by their paths. */
export interface ReleaseChanges {
  /** Those that are new. */
  readonly added: readonly string[];
  /** Those that were given a new run. */
  readonly replaced: readonly string[];
  /** Those that are gone. */
  readonly removed: readonly string[];
}

/** A spec on a runtime, as a tree has run it. */
export interface Release extends Versions, ReleaseChanges {
  /** Counts from 1. */
  readonly number: number;
  /** When it began, in seconds since the epoch. */
  readonly time: number;
  /** What made it. */
  readonly cause: 'start' | 'upgrade' | 'handOver';
  /** One release is `'permanent'`. That is also the one that runs, unless a `'current'` one is on trial. */
  readonly status: 'current' | 'permanent' | 'old';
}

const MOST_RELEASES = 200;
const NO_CHANGES: ReleaseChanges = { added: [], replaced: [], removed: [] };

let versions: Versions | undefined;

/** It is first asked for when a tree starts, before another version can be on the disk. */
export function ownVersions(): Versions {
  const read = (): string =>
    (JSON.parse(readFileSync(`${packageRoot()}package.json`, 'utf8')) as { version: string }).version;
  return (versions ??= { node: process.versions.node, evisor: safely(read) ?? 'unknown' });
}

/** The releases of one tree, oldest first. */
export class Ledger {
  #releases: Release[] = [];

  list(): Release[] {
    return this.#releases.map((release) => ({ ...release, ...sum(release, NO_CHANGES) }));
  }

  /** After the releases of an earlier process, a start is of their permanent one, if that ran on this runtime. */
  begin(earlier: readonly Release[] | undefined): void {
    if (earlier) this.#releases = [...earlier];
    this.#mark('current', 'old');
    const { node, evisor } = ownVersions();
    if (earlier?.some((each) => each.status === 'permanent' && each.node === node && each.evisor === evisor)) return;
    this.add('start');
    this.commit();
  }

  /** Goes on from the releases of the last program of this process. */
  inherit(earlier: readonly Release[], replaced: readonly string[]): void {
    this.#releases = [...earlier];
    this.add('handOver', { ...NO_CHANGES, replaced });
  }

  /** Begins a release, on trial. */
  add(cause: Release['cause'], changes = NO_CHANGES): void {
    const number = (this.#releases.at(-1)?.number ?? 0) + 1;
    const time = Date.now() / 1000;
    this.#mark('current', 'old');
    this.#releases.push({ number, time, ...ownVersions(), cause, ...sum(NO_CHANGES, changes), status: 'current' });
    if (this.#releases.length > MOST_RELEASES) this.#releases.splice(Number(this.#releases[0].status !== 'old'), 1);
  }

  /** Counts these changes toward the release on trial, or begins one if there is none. */
  amend(changes: ReleaseChanges): void {
    const last = this.#releases.at(-1);
    if (last?.status !== 'current') this.add('upgrade', changes);
    else this.#releases.splice(-1, 1, { ...last, ...sum(last, changes) });
  }

  /** Makes the release on trial permanent, if there is one. */
  commit(): void {
    if (this.#releases.at(-1)?.status !== 'current') return;
    this.#mark('permanent', 'old');
    this.#mark('current', 'permanent');
  }

  #mark(from: Release['status'], status: Release['status']): void {
    this.#releases = this.#releases.map((release) => (release.status === from ? { ...release, status } : release));
  }
}

export function checkReleases(value: unknown, name: string): Release[] {
  return checkList(value, name, (release, name) => {
    if (!isObject(release)) throw wrongType(name, 'a release', release);
    checkInteger(release.number, `${name}.number`, 1);
    checkChoice(release.status, `${name}.status`, ['current', 'permanent', 'old']);
    for (const key of Object.keys(NO_CHANGES)) checkList(release[key], `${name}.${key}`, String);
    return { ...release } as unknown as Release;
  });
}

function sum(first: ReleaseChanges, second: ReleaseChanges): ReleaseChanges {
  const both = (key: keyof ReleaseChanges): string[] => [...new Set([...first[key], ...second[key]])];
  const removed = both('removed');
  return { added: both('added'), replaced: both('replaced').filter((path) => !removed.includes(path)), removed };
}
