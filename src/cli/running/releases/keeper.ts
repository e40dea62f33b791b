import { existsSync, realpathSync } from 'node:fs';
import type { Heart, Release } from '../../../index.js';
import { orElse } from '../../failure.js';
import type { Place, Project } from '../../files/project.js';
import type { Edition } from '../drift.js';
import { Archive, permanentOf, runningOf, type SavedArchive } from './archive.js';

/** A Node, and the script of an evisor. */
export interface Installation {
  readonly node: string;
  readonly script: string;
}

/**
 * What one supervisor of a tree leaves to the next, through a hand-over or the heart. Other versions of evisor read it,
 * so a field keeps its meaning, and any other change needs a new format.
 */
export interface Keepsake {
  readonly format: number;
  /** The flags, with the command that followed `--`. */
  readonly options: object;
  readonly place: Place;
  /** The control socket, if the user chose it. */
  readonly socket?: string;
  readonly archive: SavedArchive;
  /** That of the permanent release. */
  readonly installation: Installation;
  /** Only the heart's has them. In a hand-over, the library carries them. */
  readonly releases?: Release[];
}

export const KEEPSAKE_FORMAT = 1;

// For the specs of other releases than the permanent one, so that the heart stays small.
const ROOM_IN_HEART = 64 * 1024;

/** Links are followed, since they may lead to another version by the time that the heart needs this one. */
export function thisInstallation(): Installation {
  return { node: process.execPath, script: orElse(() => realpathSync(process.argv[1]), process.argv[1]) };
}

/** That installation, run with this process's own flags and words. */
export function programOf({ node, script }: Installation): { execPath: string; args: string[] } {
  return { execPath: node, args: [script, ...process.argv.slice(2)] };
}

/** Keeps what outlives this supervisor, and keeps the heart's copy up to date. */
export class Keeper {
  readonly archive: Archive;
  readonly #own = thisInstallation();
  #permanent: Installation;

  constructor(
    readonly heart: Heart | undefined,
    private readonly project: Project,
    private readonly setting: Pick<Keepsake, 'options' | 'socket'>,
    earlier: Keepsake | undefined,
  ) {
    this.archive = new Archive(earlier?.archive);
    this.#permanent = earlier?.installation ?? this.#own;
  }

  /** Call it whenever the releases have changed, with the edition that runs. */
  record(releases: Release[], edition: Edition): void {
    this.archive.record(releases, edition);
    if (runningOf(releases).status === 'permanent') this.#permanent = this.#own;
    this.heart?.remember({ ...this.save(releases, ROOM_IN_HEART), releases }, programOf(this.#permanent));
  }

  /** Says so if the heart could not bring the tree back, as when a deploy has pruned the folder that evisor was in. */
  notes(): string[] {
    const { node, script } = this.#permanent;
    const gone = this.heart && [node, script].find((path) => !existsSync(path));
    const fix = 'To move it to this Node and evisor, use "evisor upgrade --runtime"';
    return gone ? [`${gone} has gone, so the heart could not start the tree again. ${fix}`] : [];
  }

  save(releases: Release[], room?: number): Keepsake {
    const archive = this.archive.save(permanentOf(releases).number, room);
    const { place } = this.project;
    return { format: KEEPSAKE_FORMAT, ...this.setting, place, archive, installation: this.#permanent };
  }
}
