import type { Keep } from '../../process/index.js';
import type { Clock } from '../services/clock.js';
import { Family } from './family.js';
import { PreloadFile } from './preload-file.js';
import { restoreFamily, type SavedFamily, saveFamily } from './saved.js';

export interface SavedFamilies {
  readonly families: (SavedFamily & { readonly path: string })[];
  readonly preload: string | undefined;
}

/** The children of one tree that have `sharePorts`, by their paths. */
export class Families {
  readonly all = new Map<string, Family>();
  readonly preload = new PreloadFile();

  constructor(private readonly clock: Clock) {}

  /** It lasts until it has had a run, and then has neither a run nor a holder. */
  obtain(path: string): Family {
    let family = this.all.get(path);
    if (!family) {
      family = new Family(this.clock, () => {
        this.all.delete(path);
        if (this.all.size === 0) this.preload.remove();
      });
      this.all.set(path, family);
    }
    return family;
  }

  save(keep: Keep): SavedFamilies {
    const families = Array.from(this.all, ([path, family]) => ({ path, ...saveFamily(family, keep) }));
    return { families, preload: this.preload.folder };
  }

  restore({ families, preload }: SavedFamilies): void {
    this.preload.folder = preload;
    for (const saved of families) restoreFamily(this.obtain(saved.path), saved, this.clock);
  }

  /** Makes `holder` one of just these families. */
  reserve(holder: string, paths: ReadonlySet<string>): void {
    for (const [path, family] of this.all) {
      if (paths.has(path)) family.holders.add(holder);
      else family.release(holder);
    }
  }
}
