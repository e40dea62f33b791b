import { contest, node } from '../lib/contest.js';

export default function* () {
  for (const count of [4, 100]) {
    const figures = contest({ evisor: node('status.js', 'evisor', count), pm2: node('status.js', 'pm2', count) }, 1);
    yield { title: `Listing ${count} processes from a shell`, unit: 'ms', figures, goal: figures.pm2 && 2 };
  }
}
