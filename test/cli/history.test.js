import { expect } from 'chai';
import { History } from '../../out/cli/logs/history.js';

describe('the history of a tree', () => {
  const add = (history, path, text, pid = 1) =>
    history.addBlock({ path, pid, stream: 'stdout', bytes: Buffer.from(text), files: [] }, history.mark());
  const all = { paths: [], count: Infinity, details: true };

  it('is bounded, and a flood pushes out no other child’s lines', () => {
    const history = new History();
    add(history, 'quiet', 'rare\n');
    for (let count = 0; count < 300; count++) add(history, 'loud', `${count}\n`.repeat(10000));
    expect(JSON.stringify(history.save()).length).to.be.below(500000);
    expect(history.lastLines('quiet', 5)).to.eql(['rare']);
    expect(history.recall({ ...all, count: 3 })).to.include({ isWhole: true });
    for (let count = 0; count < 5000; count++) add(history, `pool/${count}`, 'x\n');
    expect(history.recall(all).entries.length).to.be.at.most(2100);
  });

  it('gives the last lines below a path, after a mark or of one run', () => {
    const history = new History();
    add(history, 'web/1', 'old\n');
    const mark = history.mark();
    add(history, 'web/2', '\n\nnew\n', 2);
    add(history, 'website', 'other\n');
    add(history, 'web/1', '\x1b[2Jlast\n');
    expect(history.lastLines('web', 3)).to.eql(['', 'new', 'last']);
    expect(history.lastLines('web/1', 9, mark)).to.eql(['last']);
    expect(history.lastLines('web', 9, 0, 2)).to.eql(['', '', 'new']);
  });

  it('carries over as JSON', () => {
    const [history, next] = [new History(), new History()];
    add(history, 'a', 'one\n');
    history.addNote({ order: history.mark(), text: 'note', level: 'info', fields: { type: 'boot' } });
    next.restore(JSON.parse(JSON.stringify(history.save())));
    add(next, 'a', 'two\n');
    expect(next.recall(all).entries.map(({ text }) => text)).to.eql(['one\n', 'note', 'two\n']);
  });
});
