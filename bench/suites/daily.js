import { contest, grouped, node, pick } from '../lib/contest.js';

const LINES = 3_000_000;
const PROCESSES = 100;

export default function* () {
  for (const how of ['run', 'up']) {
    const results = contest({ evisor: node('log-lines.js', how, LINES), pm2: node('log-lines.js', 'pm2', LINES) }, 3);
    const title = `${grouped(LINES)} lines into a log file under ${how}`;
    yield { title, unit: 'lines/s', figures: pick(results, 'rate'), more: true, goal: results.pm2 && 2 };
    yield { title: `The same: the supervisor's CPU for each line`, unit: 'ns', figures: pick(results, 'cpu') };
  }
  const figures = contest({ evisor: node('top.js', 'evisor', PROCESSES), pm2: node('top.js', 'pm2', PROCESSES) }, 1);
  yield { title: `A live view of ${PROCESSES} processes, with the supervisor's share`, unit: '% of a core', figures };
}
