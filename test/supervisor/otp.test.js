import { expect } from 'chai';
import { SupervisorError } from 'evisor';
import { readFileSync } from 'node:fs';
import { Puppets, sandbox, settled } from './support/helpers.js';

describe("Supervisor, beside Erlang/OTP's", () => {
  const { create } = sandbox();

  it('starts and stops workers in the same order in 300 recorded scenarios', async () => {
    const lines = readFileSync(new URL('../fixtures/otp.jsonl', import.meta.url), 'utf8').trim();
    const scenarios = lines.split('\n').map((line) => JSON.parse(line));
    expect(scenarios).to.have.length(300);
    for (const scenario of scenarios) await replay(scenario);
  });

  async function replay({ seed, tree, steps }) {
    const puppets = new Puppets();
    const paths = new Map();
    const pathOf = (parent, id) => [paths.get(parent), id].filter(Boolean).join('/');
    const supervisor = ({ max, children, ...node }) => ({
      ...node,
      intensity: { max, period: 3600 },
      children: children.map((child) => {
        paths.set(child.id, pathOf(node.id, child.id));
        return { ...(child.children ? supervisor(child) : puppets.spec(child.id, child)), delay: 0 };
      }),
    });
    const app = create(supervisor(tree));

    const perform = async ({ do: action, id, parent, restart }) => {
      if (action === 'boot') return app.start();
      if (action === 'stop') return app.stop();
      if (action === 'crash' || action === 'finish') return puppets.runs.get(id)[action]();
      if (action === 'addChild') return app.addChild(puppets.spec(id, { restart, delay: 0 }), paths.get(parent));
      return app[action](pathOf(parent, id));
    };

    for (const [index, step] of steps.entries()) {
      puppets.failStarts = { ...step.failStarts };
      await perform(step).catch((error) => expect(error).to.be.instanceOf(SupervisorError));
      await settled(app);
      const { trace, running, rootUp } = step;
      const actual = { trace: puppets.take(), running: puppets.running, rootUp: app.status().state === 'running' };
      expect(actual, `scenario ${seed}, step ${index}`).to.deep.equal({ trace, running, rootUp });
    }
    await app.stop();
  }
});
