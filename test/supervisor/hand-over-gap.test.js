import { expect } from 'chai';
import { printed } from '../support/program.js';
import { useScratch } from '../support/scratch.js';

describe('what lasts through a hand-over', () => {
  const scratch = useScratch();

  it('has a run replaced for a time of restartAt that falls between the two programs, and only then', async () => {
    const inAnHour = new Date(Date.now() + 3600e3);
    const restartAt = { cron: `${inAnHour.getUTCMinutes()} ${inAnHour.getUTCHours()} * * *`, timezone: 'UTC' };
    const lines = await printed(
      async ({ inheritance, Supervisor }, restartAt) => {
        const program = inheritance()?.data ?? 1;
        const app = new Supervisor({ children: [{ id: 'a', command: 'exec sleep 60', restartAt }] });
        app.on('restartDue', () => console.log(`due in program ${program}`));
        const replaced = new Promise((resolve) => app.on('start', resolve));
        await app.start();
        // The third finds the clock two hours on.
        const env = { ...process.env, CLOCK_STEP: program === 2 ? '7200' : '0' };
        if (program < 3) await app.handOver({ env, data: () => program + 1 });
        await replaced;
        await app.stop();
      },
      { input: restartAt, env: scratch.steppedClock() },
    );
    expect(lines).to.eql(['due in program 3']);
  });

  it("tells of a log file's outage once, and of its end", async () => {
    const lines = await printed(
      async ({ inheritance, Supervisor }) => {
        const fs = process.getBuiltinModule('node:fs');
        const program = inheritance()?.data ?? 1;
        const app = new Supervisor({ children: [{ id: 'a', command: 'exec sleep 60', log: 'logs/a.log' }] });
        app.on('warning', ({ message }) => console.log(`${program}: ${message.replace(process.cwd(), '')}`));
        const warning = () => new Promise((resolve) => app.once('warning', resolve));
        if (program === 1) fs.writeFileSync('logs', 'in the way');
        await Promise.all([program === 1 && warning(), app.start()]);
        // A hand-over waits for the try at the file that is under way.
        if (program < 3) await app.handOver({ data: () => program + 1 });
        fs.rmSync('logs');
        await warning();
        await app.stop();
      },
      { cwd: scratch.folder() },
    );
    expect(lines).to.eql([
      '1: cannot write to the log file /logs/a.log',
      '3: the log file /logs/a.log works again, and lost no line to this',
    ]);
  });

  it('keeps the lines that wait for a file which nothing has open in the new program', async () => {
    const lines = await printed(
      async ({ inheritance, LogWriter, Supervisor }) => {
        const fs = process.getBuiltinModule('node:fs');
        const isFirst = !inheritance();
        const app = new Supervisor({ children: [{ id: 'a', command: 'exec sleep 60' }] });
        await app.start();
        if (isFirst) {
          fs.writeFileSync('logs', 'in the way');
          await new Promise((onWarning) => new LogWriter('logs/a.log', { onWarning }).write('kept\n'));
          await app.handOver();
        }
        // A folder's files take turns, so this one fails after the first has.
        await new LogWriter('logs/b.log', { onWarning() {} }).close();
        const mended = new Promise((onWarning) => new LogWriter('logs/a.log', { onWarning }));
        fs.rmSync('logs');
        console.log((await mended).replace(process.cwd(), ''));
        console.log(JSON.stringify(fs.readFileSync('logs/a.log', 'utf8')));
        await app.stop();
      },
      { cwd: scratch.folder() },
    );
    expect(lines).to.eql(['the log file /logs/a.log works again, and lost no line to this', '"kept\\n"']);
  });
});
