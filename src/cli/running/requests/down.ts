import { lifeOf } from '../../life.js';
import type { Handler } from '../handler.js';

/** Streams the processes that will be gone at the end, and replies when no child is left. */
export const down: Handler = async (service, request, exchange) => {
  const force = request.force === true;
  exchange.send(Object.fromEntries(service.pids.map((pid) => [pid, lifeOf(pid)])));
  service.stop({ name: `"evisor down${force ? ' --force' : ''}"`, status: 0, isRepeat: force });
  await service.app.ended.catch(() => {});
  return { abandoned: service.hasAbandoned };
};
