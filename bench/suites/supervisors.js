import { contest, grouped, node, pick } from '../lib/contest.js';

export function* supervise(count, names, rounds, quiet) {
  const commands = (...args) =>
    Object.fromEntries(names.map((who) => [who, node('supervise.js', who, count, ...args)]));
  const results = contest(commands(), rounds);
  const among = `${grouped(count)} processes`;
  const goal = (times) => (results.pm2 ? times : undefined);
  yield { title: `Kill to replacement, among ${among}`, unit: 'ms', figures: pick(results, 'restart'), goal: goal(4) };
  yield { title: `Booting ${among}`, unit: 's', figures: pick(results, 'boot'), goal: goal(3) };
  if (!quiet) return;
  const atRest = contest(commands('quiet'), 1);
  const figures = { ...pick(atRest, 'megabytes'), 'a bare Node': atRest.evisor.bareNode };
  yield { title: `Memory beside ${among}`, unit: 'MB', figures };
  yield { title: `Wake-ups beside ${among}`, unit: 'a second', figures: pick(atRest, 'wakeUps') };
}

export default function* () {
  yield* supervise(100, ['evisor', 'pm2', 'supervisord', 'runit'], 3, true);
}
