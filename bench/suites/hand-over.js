import { contest, node } from '../lib/contest.js';

export default function* () {
  const { evisor, bare } = contest({ evisor: node('hand-over.js', 100), bare: node('hand-over.js', 0) }, 1);
  const figures = { evisor, 'the most allowed': 500, 'starting a bare Node': bare };
  yield { title: 'The pause of a runtime upgrade, with 100 processes', unit: 'ms', figures, goal: 1 };
}
