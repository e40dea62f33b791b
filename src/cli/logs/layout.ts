// The files in which `evisor up` keeps a tree's log, which is called its journal. Each is rotated to FILE.1 and so on.
//
//   events.jsonl   evisor's own notes, one JSON object on each line
//   NAME.log       what one child wrote. After each block comes a line of STAMP and the JSON [order, stream, path].
//                  It follows the block so that the file can be read from its end. A child's own STAMP is doubled.
//   NAME.files     for a child with the option `log`, lines of the JSON [path, file]
import { basename, isAbsolute, join } from 'node:path';
import { digest, homes } from '../control/address.js';
import { orElse } from '../failure.js';

export const EVENTS = 'events.jsonl';
export const STAMP = '\x1e';

/** The places for the journal of the tree with this folder or chosen socket, of which the first that works is used. */
export function journalFolders(key: string): string[] {
  const { XDG_STATE_HOME = '' } = process.env;
  const home = orElse(() => process.getBuiltinModule('node:os').homedir(), '');
  const state = isAbsolute(XDG_STATE_HOME) ? XDG_STATE_HOME : isAbsolute(home) && join(home, '.local/state');
  const name = `${readable(basename(key))}-${digest(key)}`;
  return [...(state ? [join(state, 'evisor')] : []), ...homes()].map((place) => join(place, name));
}

/** NAME, for the child at this path. */
export function fileNameOf(path: string): string {
  return /^\w[\w-]{0,63}(?:\/[\w-]{1,64}){0,2}$/.test(path)
    ? path.replaceAll('/', '.')
    : `${readable(path)}~${digest(path)}`;
}

function readable(text: string): string {
  return text.replace(/[^\w-]+/g, '_').slice(0, 64);
}
