import { badFile } from '../../failure.js';
import { library } from '../../libraries.js';
import type { Draft } from '../draft.js';
import { findLine } from '../locate.js';
import type { Source } from '../text.js';
import { isEcosystem, looksLikeEcosystem } from './ecosystem.js';

/** Reads a JSON file if it is one of pm2's, which have JavaScript's syntax: comments, bare keys, trailing commas. */
export function readEcosystemJson({ name }: Source, text: string): Draft | undefined {
  if (!/\b(?:apps|script)\b/.test(text)) return undefined;
  let spec: unknown;
  try {
    spec = library('json5').parse(text);
  } catch (error) {
    if (!looksLikeEcosystem(text)) return undefined;
    const fix =
      'Look for a missing comma, quote or bracket, here or on the line above. Code belongs in a .config.js file';
    throw badFile(name, (error as { lineNumber?: number }).lineNumber, `is not valid JSON. ${fix}`);
  }
  return isEcosystem(spec) ? { spec, lineOf: (location) => findLine(text, spec, location) } : undefined;
}
