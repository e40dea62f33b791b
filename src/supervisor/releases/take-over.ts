import { endProof, estate, settleEstate } from '../../process/index.js';
import { messageOf } from '../report/wording.js';
import { read, type Reading, resume } from '../runtime/saved.js';
import type { Tree } from '../runtime/tree.js';
import { inheritance } from './inheritance.js';
import type { Ledger } from './ledger.js';
import type { State } from './state.js';

/** Has the tree go on from where the last program of this process left it, if there was one. */
export function takeOver(tree: Tree, ledger: Ledger): Promise<void> | undefined {
  const inherited = inheritance();
  if (!inherited) return undefined;
  const state = estate()!.state as State;
  if (inherited.isProof && state.id !== tree.name) {
    inherited.refuse(`the first tree that it starts is "${tree.name}", but the one to take over is "${state.id}"`);
  }
  let reading: Reading;
  try {
    reading = read(tree, state.tree);
  } catch (error) {
    return inherited.refuse(messageOf(error));
  }
  if (inherited.isProof) endProof();
  ledger.inherit(state.releases, state.restarted);
  const ready = resume(tree, reading);
  settleEstate();
  return ready.then(() => void (state.trial || ledger.commit()));
}
