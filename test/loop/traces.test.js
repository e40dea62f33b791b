import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import * as ev from 'evisor';

const scenarios = readFileSync(new URL('../fixtures/libev.jsonl', import.meta.url), 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line));

function replay(scenario, loop, [readEnd, writeEnd]) {
  const kinds = {
    idle: [ev.IdleWatcher],
    prepare: [ev.PrepareWatcher],
    check: [ev.CheckWatcher],
    dueTimer: [ev.TimerWatcher, 0, 0],
    farTimer: [ev.TimerWatcher, 1000, 0],
    readyIo: [ev.IoWatcher, writeEnd, ev.WRITE],
    quietIo: [ev.IoWatcher, readEnd, ev.READ],
  };
  const watchers = {};
  let trace;
  const perform = ([method, name]) => {
    if (method === 'clearPending') trace.push(`cleared ${name} ${watchers[name].clearPending()}`);
    else if (method === 'feedEvent') watchers[name].feedEvent(ev.CUSTOM);
    else watchers[name][method]();
  };
  for (const { name, type, priority, onCall } of scenario.watchers) {
    const [Kind, ...args] = kinds[type];
    let calls = 0;
    const callback = (_, revents) => {
      trace.push(`call ${name} ${revents}`);
      onCall[calls++]?.forEach(perform);
    };
    watchers[name] = new Kind(...args, callback, { loop, priority });
  }
  return scenario.steps.map(({ before }) => {
    trace = [];
    before.forEach(perform);
    loop.run('nowait');
    return { active: Object.keys(watchers).filter((name) => watchers[name].active), before, trace };
  });
}

describe('dispatch order', () => {
  for (const backend of ['epoll', 'poll', 'select']) {
    it(`matches all 300 recorded libev scenarios with ${backend}`, () => {
      expect(scenarios).to.have.length(300);
      for (const scenario of scenarios) {
        const loop = new ev.Loop({ backend });
        const ends = ev.pipe();
        try {
          expect(replay(scenario, loop, ends), `seed ${scenario.seed}`).to.deep.equal(scenario.steps);
        } finally {
          loop.close();
          ends.forEach((fd) => ev.closeFd(fd));
        }
      }
    });
  }
});
