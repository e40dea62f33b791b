import { closeSync, mkdirSync, openSync, readFileSync, readSync, writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { pipe, signal, spawn } from 'evisor';
import { skipUnless } from '../support/needs.js';
import { reported } from '../support/program.js';
import { errorOf, useScratch } from '../support/scratch.js';
import { descriptors } from '../support/system.js';
import { outcome } from '../support/wait.js';

const shell = async (script, options) => (await outcome(spawn('sh', ['-c', script], options))).stdout;

describe('starting a subprocess', () => {
  const scratch = useScratch();
  const script = (path, text, mode = 0o755) => writeFileSync(path, text, { mode }) ?? path;

  it('passes arguments as they are', async () => {
    const args = ['a b', '', '$HOME; *', '😀', '"'];
    expect((await outcome(spawn('printf', ['%s\\n', ...args]))).stdout).to.deep.equal(args);
  });

  it("sets the cwd, and adds to or removes from the parent's environment", async () => {
    const cwd = scratch.folder();
    Object.assign(process.env, {
      KEPT: 'kept',
      GONE: 'gone',
      NOTIFY_SOCKET: '@ours',
      LISTEN_FDS: '1',
      WATCHDOG_USEC: '1',
    });
    scratch.defer(() =>
      ['KEPT', 'GONE', 'NOTIFY_SOCKET', 'LISTEN_FDS', 'WATCHDOG_USEC'].forEach((name) => delete process.env[name]),
    );
    const options = { cwd: pathToFileURL(cwd), env: { NEW: 1, GONE: undefined, LISTEN_FDS: '2' }, pidEnv: 'ME' };
    const lines = await shell(
      'pwd; echo $KEPT $NEW ${GONE-no} ${NOTIFY_SOCKET-no} ${WATCHDOG_USEC-no} $LISTEN_FDS $((ME - $$))',
      options,
    );
    expect(lines).to.deep.equal([cwd, 'kept 1 no no no 2 0']);
  });

  it("searches the child's PATH, past what may not be run", async () => {
    const top = scratch.folder();
    for (const name of ['locked', 'bin']) mkdirSync(`${top}/${name}`);
    script(`${top}/locked/tool`, '#!/bin/sh\necho wrong', 0o644);
    script(`${top}/bin/tool`, '#!/bin/sh\necho found');
    const env = { PATH: `/no/such:${top}/locked:bin` };
    expect((await outcome(spawn('tool', [], { env, cwd: top }))).stdout).to.deep.equal(['found']);
    expect(errorOf(() => spawn('sh', [], { env })).code).to.equal('ENOENT');
  });

  it('gives the child a clean start', async () => {
    scratch.keep(signal('USR2', null));
    const sleeper = scratch.keep(spawn('cat'));
    sleeper.writeLine('running');
    await new Promise((resolve) => sleeper.once('stdout', resolve));
    const status = readFileSync(`/proc/${sleeper.pid}/status`, 'utf8');
    expect(status.match(/^Sig(Blk|Ign):\s0+$/gm)).to.have.length(2);
    expect(status).to.match(new RegExp(`^NSpgid:.*\\s${sleeper.pid}\\nNSsid:.*\\s${sleeper.pid}$`, 'm'));
    expect(descriptors(sleeper.pid).map((fd) => fd.replace(/:.*/, ''))).to.deep.equal(['0 pipe', '1 pipe', '2 pipe']);
  });

  it('connects streams to descriptors or to nothing, and passes others from 3 in any order', async () => {
    const [[aRead, aWrite], [bRead, bWrite]] = [scratch.fds(pipe()), scratch.fds(pipe())];
    const fds = [bWrite, ...Array(bWrite).fill(aWrite)];
    const child = spawn('sh', ['-c', 'cat; printf 1; printf 3 >&3; printf 4 >&4; ls /no/such'], {
      stdin: 'ignore',
      stdout: { fd: aWrite },
      stderr: 'ignore',
      fds,
    });
    expect((await outcome(child)).stderr).to.deep.equal([]);
    const read = (fd, buffer = Buffer.alloc(9)) => buffer.toString('utf8', 0, readSync(fd, buffer));
    expect([read(aRead), read(bRead)]).to.deep.equal(['14', '3']);
    expect(errorOf(() => child.write('x')).code).to.equal('ERR_NO_STDIN');
  });

  it('lets the child inherit streams, or swap them', async () => {
    const body = ({ spawn }) =>
      void spawn('sh', ['-c', 'echo 1 >&2; echo wrong >/dev/null'], { stdout: 2, stderr: 1, stdin: 'inherit' });
    expect(await reported(body)).to.equal(1);
  });

  it('changes user and group, drops other groups, and still lets the child open /dev/stdout', async function () {
    skipUnless(this, process.getuid() === 0, 'root, to change users');
    const body = ({ spawn }) => {
      process.setgroups([5, 6]);
      const child = spawn('sh', ['-c', 'echo "[$(id -u), $(id -G)]" > /dev/stdout'], {
        uid: 1234,
        gid: 4321,
        cwd: '/',
      });
      child.on('stdout', (line) => console.log(`[${line}, ${process.getuid()}]`));
    };
    expect(await reported(body)).to.deep.equal([[1234, 4321], 0]);
  });

  it('gives it a controlling terminal of the size asked for', async () => {
    const child = spawn('sh', ['-c', 'stty -echo; stty size; read x; stty size < /dev/tty >&2; cat; echo'], {
      pty: { columns: 100 },
    });
    child.once('stdout', () => {
      child.resize(50, 10);
      child.write('\nunfinished');
      child.closeStdin();
    });
    expect(await outcome(child)).to.deep.include({ stdout: ['24 100', '10 50', 'unfinished'], events: ['done'] });

    const sleeper = spawn('sleep', ['100'], { pty: true });
    sleeper.write('\x03');
    expect((await sleeper.exited).signal).to.equal('SIGINT');
  });

  it('throws at once, and names what was in the way', () => {
    const top = scratch.folder();
    // The lowest free number, which a new pipe would take.
    const closed = openSync('/');
    closeSync(closed);
    for (const [call, code, message, path] of [
      [() => spawn('no-such-tool'), 'ENOENT', /'no-such-tool': there is no such program on the PATH/, 'no-such-tool'],
      [() => spawn('ls -l'), 'ENOENT', /arguments go in an array/],
      [() => spawn('true', [], { cwd: '/no/such' }), 'ENOENT', /in the cwd '\/no\/such'/, '/no/such'],
      [() => spawn(script(`${top}/a`, '#!/no/python -u\n')), 'ENOENT', /its interpreter '\/no\/python' is missing/],
      [() => spawn(script(`${top}/b`, '#!/bin/sh\r\n')), 'ENOENT', /Windows line endings/],
      [() => spawn(script(`${top}/c`, 'echo')), 'ENOEXEC', /needs a #! line/],
      [() => spawn(script(`${top}/d`, '#!/bin/sh', 0o644)), 'EACCES', /\/d' is not a file that this user may execute/],
      [() => spawn('true', ['x'.repeat(1 << 20)]), 'E2BIG', /argument list too long/],
      [() => spawn('true', [], { fds: [closed] }), 'EBADF', /fds\[0\] is \d+, which is not open/],
    ]) {
      const error = errorOf(call);
      expect(error).to.include({ code, syscall: 'spawn', ...(path && { path }) });
      expect(error.message).to.match(message);
    }
  });

  it('refuses bad arguments by name', () => {
    expect(() => spawn('echo', ['a\0b'])).to.throw(TypeError, /^args\[0\] must be a string without NUL/);
    expect(() => spawn('echo', { cwd: '/' })).to.throw(TypeError, /^args must be an array/);
    expect(() => spawn('echo', [], { env: { A: 'a\0' } })).to.throw(TypeError, /^env.A must be/);
    expect(() => spawn('echo', [], { env: { 'A=B': '' } })).to.throw(RangeError, /^a name in env/);
    expect(() => spawn('echo', [], { stdot: 'pipe' })).to.throw(TypeError, 'Did you mean "stdout"?');
    expect(() => spawn('echo', [], { quit: 'bye', stdin: 'ignore' })).to.throw(TypeError, /^quit is written to stdin/);
    expect(() => spawn('echo', [], { signal: AbortSignal.abort() })).to.throw('aborted');
  });

  it('leaks nothing when descriptors run out, at any step', async () => {
    const body = async ({ spawn, once }) => {
      const fs = process.getBuiltinModule('node:fs');
      const look = () =>
        [fs.readdirSync('/proc/self/fd').length, fs.readFileSync('/proc/thread-self/children', 'utf8')].join();
      console.log('""');
      await spawn('true').exited;
      const before = look();
      const results = new Set();
      for (let spare = 0; spare < 12; spare++) {
        for (const options of [{}, { pty: true }, { stdin: 'ignore', stdout: 'ignore', stderr: 'ignore' }]) {
          const taken = [];
          try {
            for (;;) taken.push(fs.openSync('/'));
          } catch {
            taken.splice(0, spare).forEach((fd) => fs.closeSync(fd));
          }
          try {
            results.add((await spawn('true', [], options).exited).code);
          } catch (error) {
            results.add(error.code);
          }
          taken.forEach((fd) => fs.closeSync(fd));
          await once(null, 0, 0);
          results.add(look() === before);
        }
      }
      console.log(JSON.stringify([...results]));
    };
    const wrapper = ['sh', '-c', 'ulimit -n 64 && exec "$@"', 'sh'];
    expect(await reported(body, { wrapper })).to.have.members(['EMFILE', 0, true]);
  });
});
