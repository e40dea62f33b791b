// Where a supervisor gets its tree from: the files, the heart's memory, or the runtime that it replaces.
import { type Heart, type Inheritance, inheritance, type Release, type SavedMetrics } from '../../../index.js';
import { toFailure } from '../../failure.js';
import type { Project } from '../../files/project.js';
import type { Entry } from '../../logs/entry.js';
import { readSpec } from '../../read-spec.js';
import { contentsOf, describeDrift, type Edition } from '../drift.js';
import type { SavedOrigins } from '../origins.js';
import type { SavedServer } from '../server.js';
import { type Archive, permanentOf } from './archive.js';
import { type Installation, type Keepsake, KEEPSAKE_FORMAT } from './keeper.js';

/** What a hand-over adds to the keepsake. */
export interface Handed extends Keepsake {
  /** The number of the release that ran. */
  readonly running: number;
  /** Whether the upgrade that follows is a trial. */
  readonly trial: boolean;
  readonly restart: boolean;
  readonly service: SavedService;
  readonly server: SavedServer;
  readonly history: Entry[];
  readonly metrics?: SavedMetrics;
}

export interface SavedService {
  readonly isAttended: boolean;
  /** What the command exits with if it runs out of children. */
  readonly idleStatus: number;
  readonly origins?: SavedOrigins;
}

/** What `upgrade --runtime` asks for. */
export interface RuntimeWish {
  readonly installation: Installation;
  readonly restart: boolean;
  readonly trial: boolean;
}

export interface Origin {
  readonly keepsake?: Keepsake;
  readonly inherited?: Omit<Inheritance, 'data'> & { readonly data: Handed };
}

/** What a tree begins with. */
export interface Beginning {
  readonly edition: Edition;
  /** Whether it has just been read from the files. */
  readonly isFresh: boolean;
  /** Those of a supervisor that has died. */
  readonly releases?: Release[];
  /** There if the tree runs already. */
  readonly saved?: SavedService;
}

export function findOrigin(heart: Heart | undefined): Origin {
  const inherited = inheritance() as Origin['inherited'];
  const keepsake = inherited ? inherited.data : (heart?.memory as Keepsake | undefined);
  if (keepsake?.format === KEEPSAKE_FORMAT) return { keepsake, inherited };
  return inherited?.refuse(`it is too old to read the command's state in format ${keepsake?.format}`) ?? {};
}

/** In a proof, this ends the process. */
export async function begin(project: Project, archive: Archive, { keepsake, inherited }: Origin): Promise<Beginning> {
  const read = async (): Promise<Edition> => ({ version: await readSpec(project), contents: contentsOf(project) });
  if (inherited?.isProof) {
    const next = await read().catch((error: unknown) => {
      const { status, problem, place, message } = toFailure(error);
      return inherited.refuse(message, { status, problem, place });
    });
    await (archive.edition(inherited.data.running) ?? next).version.app.start();
  }
  const [releases, saved] = [keepsake?.releases, inherited?.data.service];
  const number = inherited?.data.running ?? (releases && permanentOf(releases).number);
  const kept = number === undefined ? undefined : archive.edition(number);
  // A module of evisor's may do more than give a spec, and nothing is left of what it did.
  const isCode = project.format === 'module' && !project.place.translation;
  if (kept && (saved || !isCode)) return { edition: kept, isFresh: false, releases, saved };
  const edition = await read();
  const isSame = kept !== undefined && !describeDrift(kept.contents, edition.contents);
  // Otherwise this start is a release of its own.
  const past = isSame ? releases : releases?.map((release): Release => ({ ...release, status: 'old' }));
  return { edition, isFresh: true, releases: past, saved };
}
