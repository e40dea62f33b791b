import { contest, node } from '../lib/contest.js';

export default function* () {
  const { both } = contest({ both: node('import.js') }, 3);
  const figures = { evisor: both.evisor, 'a bare Node': both.bare };
  yield { title: 'Start, import and exit', unit: 'ms', figures, goal: 1 / 1.3 };
}
