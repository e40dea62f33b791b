import { expect } from 'chai';
import { reported } from '../support/program.js';
import { useScratch } from '../support/scratch.js';

describe('a hand-over during an outage of the disk', () => {
  const scratch = useScratch();

  it('keeps the lines that wait for a log file, and counts those that were lost', async () => {
    const { kept, lost } = await reported(
      async (evisor) => {
        const fs = process.getBuiltinModule('node:fs');
        const inherited = evisor.inheritance();
        const app = new evisor.Supervisor({ children: [{ id: 'a', command: 'exec sleep 60' }] });
        if (inherited && !inherited.isProof) new evisor.LogWriter('logs/a.log', { onWarning() {} });
        await app.start();
        if (!inherited) {
          fs.writeFileSync('logs', 'in the way');
          let [lost, onOutage] = [0];
          const onWarning = (message) => (onOutage(), (lost += Number(/has lost (\d+)/.exec(message)?.[1] ?? 0)));
          const log = new evisor.LogWriter('logs/a.log', { onWarning });
          await new Promise((resolve) => (onOutage = resolve));
          for (let count = 0; count < 20; count++) log.write(`${'x'.repeat(2 ** 20 - 1)}\n`);
          await app.handOver({ data: () => lost });
        }
        fs.rmSync('logs', { force: true });
        const size = () => fs.statSync('logs/a.log').size;
        while (!fs.existsSync('logs/a.log') || size() < (20 - inherited.data) * 2 ** 20) {
          await new Promise((resolve) => setTimeout(resolve, 10));
        }
        console.log(JSON.stringify({ kept: size() / 2 ** 20, lost: inherited.data }));
        await app.stop();
      },
      { cwd: scratch.folder() },
    );
    expect({ kept, lost }).to.eql({ kept: 17, lost: 3 });
  });
});
