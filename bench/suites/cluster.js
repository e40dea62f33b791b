import { both, contest, has, node, pick } from '../lib/contest.js';

const RELOADS = Number(process.env.RELOADS ?? 20);
const SETTLE = 1;

function* besidePm2() {
  const commands = (...args) => ({
    evisor: node('cluster.js', 'evisor', ...args),
    pm2: node('cluster.js', 'pm2', ...args),
  });
  const goal = has('pm2') ? 1 : undefined;

  const reloads = contest(commands('reload', RELOADS), 1);
  yield {
    title: `Lost in ${RELOADS} reloads of 4 instances of Express`,
    unit: 'requests',
    figures: pick(reloads, 'lost'),
  };
  const { evisor, pm2 } = pick(reloads, 'seconds');
  const figures = { evisor, ...(pm2 && { 'pm2 plus one settle': pm2 + SETTLE, pm2 }) };
  yield { title: 'Reloading 4 instances under load', unit: 's', figures, goal };

  const served = contest(commands('serve'), 3);
  const rate = { unit: 'requests a second', more: true, goal };
  yield { title: '4 instances, with keep-alive', figures: pick(served, 'kept'), ...rate };
  yield { title: '4 instances, with a connection for each request', figures: pick(served, 'fresh'), ...rate };
  yield { title: 'The busiest of 4, with 200 connections', unit: 'times its share', figures: pick(served, 'busiest') };
}

export default function* () {
  if (has('wrk')) yield* besidePm2();
  const starts = contest(both('without it', 'preload.js'), 3);
  yield { title: 'Launch to listening, with the preload', unit: 'ms', figures: pick(starts, 'time') };
  yield { title: "A server's memory, with the preload", unit: 'MB', figures: pick(starts, 'megabytes') };
}
