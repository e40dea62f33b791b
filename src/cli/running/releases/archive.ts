import { isDeepStrictEqual } from 'node:util';
import { type Release, Supervisor, type Versions } from '../../../index.js';
import { Failure, Status } from '../../failure.js';
import type { Version } from '../../files/project.js';
import type { Edition } from '../drift.js';
import { fromStored, toStored } from './storable.js';

/** Each edition as text, with the numbers of the releases that ran it. */
export type SavedArchive = { readonly numbers: number[]; readonly text: string }[];

type Filed = { readonly version: Omit<Version, 'app'>; readonly contents: [string, string | undefined][] };

const MOST_EDITIONS = 20;

/** The specs of a tree's latest releases, for a rollback and for the heart. They hold secrets, and stay in memory. */
export class Archive {
  /** By release. One that comes from another process stays text until it is needed. */
  readonly #editions = new Map<number, Filed | string>();

  constructor(saved: SavedArchive = []) {
    const all = saved.flatMap(({ numbers, text }) => numbers.map((number) => [number, text] as const));
    for (const [number, text] of all.sort(([one], [other]) => one - other)) this.#editions.set(number, text);
  }

  /** Files the edition under the release that runs. */
  record(releases: Release[], { version, contents }: Edition): void {
    const filed = { version: { ...version, app: undefined }, contents: [...contents] };
    this.#editions.set(runningOf(releases).number, filed);
    const old = releases.filter(({ status }) => status === 'old').map(({ number }) => number);
    const kept = [...old.slice(-MOST_EDITIONS), runningOf(releases).number, permanentOf(releases).number];
    for (const number of this.#editions.keys()) if (!kept.includes(number)) this.#editions.delete(number);
  }

  /** With a new tree, at rest. Undefined if it is too old, or was code in an earlier process. */
  edition(number: number): Edition | undefined {
    const filed = this.#filed(number);
    return (
      filed && {
        version: { ...filed.version, app: new Supervisor(filed.version.spec) },
        contents: new Map(filed.contents),
      }
    );
  }

  /** Where a rollback goes: from a trial, even a lost one, to the permanent release, and else to the last with another spec. */
  previous(releases: Release[]): number {
    const running = runningOf(releases);
    if (running.status === 'current' || lostTrialOf(releases)) return permanentOf(releases).number;
    const specOf = (number: number): unknown => this.#filed(number)?.version.spec;
    const spec = specOf(running.number);
    const found = releases.findLast(
      ({ number }) => number !== running.number && !isDeepStrictEqual(specOf(number), spec),
    );
    if (!found) throw new Failure(Status.failed, 'there is no earlier spec to go back to. See "evisor releases"');
    return found.number;
  }

  /** That of release `first` whatever its size, and then the newest that fit in `room` characters. */
  save(first: number, room = Infinity): SavedArchive {
    const saved = new Map<string, number[]>();
    for (const number of new Set([first, ...[...this.#editions.keys()].sort((one, other) => other - one)])) {
      const filed = this.#editions.get(number);
      const text = typeof filed === 'object' ? toStored(filed) : filed;
      if (text === undefined) continue;
      if (saved.has(text)) saved.get(text)!.push(number);
      else if ((room -= text.length) >= 0 || number === first) saved.set(text, [number]);
    }
    return Array.from(saved, ([text, numbers]) => ({ numbers, text }));
  }

  #filed(number: number): Filed | undefined {
    const filed = this.#editions.get(number);
    return typeof filed === 'string' ? (fromStored(filed) as Filed) : filed;
  }
}

export function permanentOf(releases: readonly Release[]): Release {
  return releases.find(({ status }) => status === 'permanent')!;
}

export function runningOf(releases: readonly Release[]): Release {
  return releases.find(({ status }) => status === 'current') ?? permanentOf(releases);
}

/** Only a restart leaves the last release that was asked for behind one that runs. */
export function lostTrialOf(releases: readonly Release[]): Release | undefined {
  const last = releases.at(-1);
  return last?.status === 'old' ? last : undefined;
}

export function nameOf({ node, evisor }: Versions): string {
  return `Node ${node} and evisor ${evisor}`;
}
