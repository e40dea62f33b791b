import { expect } from 'chai';
import koffi from 'koffi';
import { skipUnless } from '../support/needs.js';
import { linesOf, reported, root, startCommand } from '../support/program.js';

const run = (example) => linesOf(startCommand([process.execPath, `examples/${example}`]));

function needsLibrary(test, library, debianPackage) {
  let present = true;
  try {
    koffi.load(library).unload();
  } catch {
    present = false;
  }
  skipUnless(test, present, `${library} (apt-get install ${debianPackage})`);
}

describe('real foreign loops', () => {
  it("run GLib's sources between Node's timers and sockets", async function () {
    needsLibrary(this, 'libglib-2.0.so.0', 'libglib2.0-0');
    const expected = ['GLib: idle source', 'Node: timer', 'GLib: timeout', 'Node: socket', 'GLib: descriptor source'];
    expect(await run('glib.js')).to.deep.equal(expected);
  });

  it('make no wake-ups while GLib and Node both wait', async function () {
    needsLibrary(this, 'libglib-2.0.so.0', 'libglib2.0-0');
    const body = async ({ integrate, loop }, adapter) => {
      const { glibLoop, onTimeout } = await import(adapter);
      const link = integrate(glibLoop());
      await new Promise((resolve) => onTimeout(200, resolve));
      const first = loop.iteration;
      await new Promise((resolve) => onTimeout(500, resolve));
      console.log(loop.iteration - first);
      link.stop();
    };
    // GLib may wake itself when a source is added, and V8 may post a task.
    expect(await reported(body, { input: `${root}examples/glib-loop.js` })).to.be.within(1, 3);
  });

  it('let libcurl make 50 transfers at once from a server in the same process', async function () {
    needsLibrary(this, 'libcurl.so.4', 'libcurl4');
    expect(await run('curl.js')).to.deep.equal(['Node holds 50 requests', 'libcurl received 50 pages']);
  });

  it('can be driven by hand', async () => {
    expect(await run('prepare-check.js')).to.deep.equal(['foreign timer', 'foreign read: hello']);
  });
});
