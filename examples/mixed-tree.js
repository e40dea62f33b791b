// One tree with a process, a step, an object, a thread and a task. It ends by itself when the task is done.
import { describeEvent, Supervisor } from 'evisor';

class Results {
  #lines = [];

  add(line) {
    this.#lines.push(line);
  }

  all() {
    return this.#lines;
  }
}

async function work() {
  const primes = app.child('workers/primes');
  const results = app.child('workers/results');
  // The sieve throws on the negative limit. That fails its thread, and the next call waits for a new one.
  for (const limit of [1000, -1, 100_000]) {
    try {
      results.cast.add(`${await primes.call.countBelow(limit)} primes below ${limit}`);
    } catch (error) {
      results.cast.add(`no answer for ${limit}: ${error.cause.message}`);
    }
  }
  console.log((await results.call.all()).join('\n'));
}

const app = new Supervisor({
  strategy: 'rest_for_one',
  autoShutdown: 'any_significant',
  children: [
    { id: 'daemon', command: 'echo listening; exec sleep 60', ready: { line: 'listening' } },
    { id: 'migrate', command: ['echo', 'schema is up to date'], ready: 'exit' },
    {
      id: 'workers',
      children: [
        { id: 'results', class: Results, mailbox: true },
        { id: 'primes', thread: new URL('parts/primes.js', import.meta.url), mailbox: true },
      ],
    },
    { id: 'work', run: work, restart: 'transient', significant: true },
  ],
});
app.on('event', (event) => {
  // The wording of a restart tells of the exit too.
  if (event.next !== 'restart') console.log(describeEvent(event));
});
await app.run();
