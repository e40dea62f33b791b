import { contest, node } from '../lib/contest.js';

export default function* () {
  const { tree } = contest({ tree: node('tree.js') }, 1);
  for (const { title, unit, figure } of tree) yield { title, unit, figures: { evisor: figure } };
}
