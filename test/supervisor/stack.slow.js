import { expect } from 'chai';
import { SupervisorError } from 'evisor';
import { readdirSync, readFileSync } from 'node:fs';
import { Agent, get } from 'node:http';
import { join } from 'node:path';
import { parse } from 'yaml';
import { needs } from '../support/needs.js';
import { root } from '../support/program.js';
import { freePort } from '../support/scratch.js';
import { until } from '../support/wait.js';
import { Dice } from '../../scripts/lib/dice.js';
import { sandbox } from './support/helpers.js';

const ACTIONS = Number(process.env.STACK_ACTIONS ?? 30);
const cwd = join(root, 'examples/stack');

/** The variables of each process that has this one. */
function environmentsWith(variable) {
  const read = (pid) => {
    try {
      return readFileSync(`/proc/${pid}/environ`, 'utf8').split('\0');
    } catch {
      return [];
    }
  };
  return readdirSync('/proc')
    .filter(Number)
    .map(read)
    .filter((variables) => variables.includes(variable));
}

describe('examples/stack under load, while calls and kills hit it', () => {
  const { start } = sandbox();
  let app, redisPort, load, version;

  function spec(VERSION, web) {
    const file = parse(readFileSync(join(cwd, 'evisor.yaml'), 'utf8'));
    const env = { REDIS_PORT: redisPort };
    const [redis, migrate, server] = file.children.map((child) => ({ ...child, cwd, env, delay: 0.05 }));
    const children = [
      redis,
      migrate,
      { ...server, listen: `127.0.0.1:${load.port}`, env: { ...env, VERSION }, settle: 0.2, ...web },
    ];
    return { ...file, intensity: false, children };
  }

  beforeEach(async function () {
    needs(this, 'redis-server', 'redis-server');
    const agent = new Agent({ keepAlive: true });
    const once = () =>
      new Promise((resolve) => {
        get({ host: '127.0.0.1', port: load.port, agent }, (response) => {
          response
            .on('error', () => {})
            .resume()
            .on('close', () => resolve(response.complete && response.statusCode === 200));
        }).on('error', () => resolve(false));
      });
    const client = async () => {
      while (!load.done) load[(await once()) ? 'served' : 'lost']++;
    };
    [redisPort, version] = [freePort(), 0];
    load = { port: freePort(), served: 0, lost: 0, done: false };
    app = await start(spec(0));
    const clients = [client(), client(), client()];
    load.end = async () => {
      load.done = true;
      await Promise.all(clients);
      agent.destroy();
    };
  });

  afterEach(async () => {
    if (!app) return;
    const ended = load.end();
    await app.stop();
    await ended;
    app = undefined;
    expect(environmentsWith(`REDIS_PORT=${redisPort}`)).to.deep.equal([]);
  });

  /** Makes random calls, each after the next few events or at once, and waits until all have settled. */
  async function batter(seed, actions) {
    const dice = new Dice(seed);
    const calls = [];
    let unsettled = 0;
    const track = (promise) => {
      unsettled++;
      calls.push(promise.catch((error) => expect(error).to.be.instanceOf(SupervisorError)).finally(() => unsettled--));
    };
    const upgrade = (number) => app.upgrade(spec(number)).then(() => (version = Math.max(version, number)));
    const instance = () => `web/${1 + dice.below(2)}`;
    const kill = (path) => app.child(path).pid && app.signalChild(path, 'SIGKILL');
    const perform = {
      reload: () => app.reloadChild(dice.oneIn(2) ? 'web' : instance()),
      good: (number) => upgrade(number),
      bad: () => app.upgrade(spec(-1, { command: 'node -e "process.exit(1)"' })),
      stop: () => app.stopChild(instance()),
      restart: () => app.restartChild(dice.pick(['web', instance()])),
      kill: async () => kill(dice.pick(['redis', instance(), instance()])),
    };
    for (let number = 1; number <= ACTIONS; number++) {
      track(perform[dice.pick(actions)](number));
      const awaited = app.events.length + dice.below(8);
      await until(() => app.events.length >= awaited || unsettled === 0);
    }
    await Promise.all(calls);
  }

  async function expectServers(count) {
    await until(() => app.status().ok);
    const servers = () =>
      environmentsWith(`REDIS_PORT=${redisPort}`).flatMap((each) => each.filter((one) => one.startsWith('VERSION=')));
    await until(() => servers().length === count);
    expect(servers()).to.deep.equal(Array(count).fill(`VERSION=${version}`));
  }

  it('loses no request to reloads and upgrades, good and bad, that overtake one another', async function () {
    this.timeout(60_000 + ACTIONS * 2000);
    await batter(1, ['reload', 'good', 'bad']);
    await expectServers(2);
    expect(version).to.be.above(0);
    expect(load).to.include({ lost: 0 });
    expect(load.served).to.be.above(ACTIONS);
  });

  it('ends as the last calls asked, with stops and kills among them', async function () {
    this.timeout(60_000 + ACTIONS * 2000);
    await batter(2, ['reload', 'good', 'bad', 'stop', 'restart', 'kill', 'kill']);
    // A kill may still be on its way up the tree, and a failed restart leaves its child down.
    await app.restartChild('redis');
    await app.restartChild('web');
    version = ACTIONS + 1;
    await Promise.all([app.reloadChild('web'), app.upgrade(spec(version)), app.stopChild('web/2')]);
    await expectServers(1);
    expect(app.child('web/2').state).to.equal('stopped');
  });
});
