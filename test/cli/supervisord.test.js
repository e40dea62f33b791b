import { expect } from 'chai';
import { readdirSync } from 'node:fs';
import { useProjects } from './support/command.js';
import { refusal, translate } from './support/translate.js';

describe("supervisord's files", () => {
  const project = useProjects();
  const read = (text, more, env) => translate(project({ 'a.conf': text, ...more }), 'a.conf', { env });
  const program = async (lines) => (await read(`[program:a]\ncommand=a\n${lines}`)).children[0];
  const paths = (children) =>
    children.flatMap(({ id, children }) => (children ? paths(children).map((path) => `${id}/${path}`) : id));

  it("have supervisord's defaults", async () => {
    expect(await program('')).to.eql({
      id: 'a',
      command: ['a'],
      env: { SUPERVISOR_ENABLED: '1', SUPERVISOR_PROCESS_NAME: 'a', SUPERVISOR_GROUP_NAME: 'a' },
      optional: true,
      readyAfter: 1,
      restart: 'transient',
      limit: { max: 3, minUptime: 0 },
      delay: { initial: 1, max: 3, resetAfter: 1 },
      shutdown: { timeout: 10, target: 'leader' },
    });
  });

  it('follow its INI rules, and cut a command into words without a shell', async () => {
    const text = String.raw`
# note
[DEFAULT]
user = nobody
[program:a] ; note
  Command : run "a \" \$ b" 'c\' d\ e ; note
    ; note

    $X;y#z %(program_name)-3s. %(process_num)02d %(ENV_V)s 5%% ""
  stopwaitsecs = 3 # note`;
    const { children, warnings } = await read(text, {}, { V: 'x y' });
    expect(children[0].command).to.eql([
      'run',
      'a " \\$ b',
      'c\\',
      'd e',
      '$X;y#z',
      'a',
      '.',
      '00',
      'x',
      'y',
      '5%',
      '',
    ]);
    expect(children[0]).to.deep.include({ user: 'nobody', shutdown: { timeout: 3, target: 'leader' } });
    expect(warnings).to.eql([]);
  });

  it('are in order of priority and name, with their groups and included files', async () => {
    const { children } = await read(
      '[include]\nfiles=d/*.ini\n[program:z]\ncommand=z\npriority=1\n[program:b]\ncommand=b\n[group:g]\nprograms=y, x',
      {
        'd/1.ini':
          '[program:x]\ncommand=x\nnumprocs=2\nprocess_name=p%(process_num)s\n[program:a]\ncommand=a\ndirectory=%(here)s',
        'd/2.ini': '[program:y]\ncommand=y\npriority=5',
        'd/.3.ini': '[program:hidden]\ncommand=a',
      },
    );
    expect(paths(children)).to.eql(['z', 'a', 'b', 'g/y', 'g/x/p0', 'g/x/p1']);
    expect(children[1].cwd).to.equal('d');
  });

  for (const [lines, expected] of [
    ['autorestart=True\nstartsecs=0', { restart: undefined, readyAfter: undefined }],
    ['autorestart=off\nautostart=no', { restart: 'temporary', autostart: false }],
    ['exitcodes=0, 2\nstartsecs=120', { exitCodes: [0, 2], readyAfter: 120, startTimeout: 130 }],
    ['stopsignal=quit\nstopasgroup=true', { shutdown: { killSignal: 'SIGQUIT', timeout: 10 } }],
    ['user=1000\numask=2\ndirectory=/no/where', { user: 1000, umask: '002', cwd: '/no/where' }],
    ['stdout_logfile=/dev/fd/1\nstderr_logfile=/dev/stderr\nstdout_logfile_maxbytes=0', { log: undefined }],
    ['stdout_logfile=NONE\nstderr_logfile=/dev/stdout', { log: { file: '/dev/null', errorFile: '/dev/stdout' } }],
    [
      'redirect_stderr=true\nstdout_logfile=/l/a',
      { stderr: 'stdout', log: { file: { path: '/l/a', maxSize: '50M', keep: 10 } } },
    ],
    [
      'stdout_logfile=o\nstdout_logfile_maxbytes=0\nstderr_logfile=e\nstderr_logfile_maxbytes=2KB\nstderr_logfile_backups=0',
      { log: { file: 'o', errorFile: { path: 'e', maxSize: 2048, keep: 0 } } },
    ],
  ]) {
    it(`translate ${lines.replaceAll('\n', ', ')}`, async () => {
      const child = await program(lines);
      expect(Object.fromEntries(Object.keys(expected).map((key) => [key, child[key]]))).to.eql(expected);
    });
  }

  it('get one warning, with its line, for each thing that has no meaning here or is likely a slip', async () => {
    const { warnings } = await read(`[supervisord]
logfile=/l
[unix_http_server]
[inet_http_server]
password=secret
[eventlistener:memmon]
[program:a]
command=a && b
numprocs=3
process_name=%(process_num)s
depends_on=b
stdout_syslog=true
environment=P=$secret
[include]
files=none/*`);
    expect(warnings.map((warning) => Number(warning.split(':')[1])).sort((a, b) => a - b)).to.eql([
      4, 6, 8, 11, 12, 13, 15,
    ]);
    expect(warnings.join()).to.not.include('secret');
  });

  it('are refused for a mistake, with its file and line', async () => {
    for (const [lines, expected] of [
      [
        'command=a %(ENV_NONE)s',
        ':2: "command" of [program:a] refers to %(ENV_NONE)s, but the variable NONE is not set',
      ],
      ['command=date +%s', ':2: "command" of [program:a] has a % that'],
      ['command=sh -c "secret ; b"', ':2: "command" of [program:a] opens a " quote and does not close it. A ; or #'],
      ['command=a\ndirectory="/srv"', ':3: "directory" of [program:a] has quotes'],
      ['directory=/', ':1: [program:a] has no command'],
      ['command=a\nsecret', ':3: expected KEY=VALUE'],
      ['command=a\nautostart=maybe', ':3: "autostart" of [program:a] must be true or false, but is "maybe"'],
      ['command=a\nstopsignal=NOPE', ':3: shutdown.killSignal'],
      ['command=a\nenvironment=A=1@secret', ':3: "environment" of [program:a] must be NAME="value"'],
      ['command=a\nnumprocs=2', ':3: "numprocs" of [program:a] needs a name for each process'],
      ['command=a\nnumprocs=999999999', ':3: "numprocs" of [program:a] can be at most'],
      ['command=a\n[group:g]\nprograms=b', ':4: "programs" of [group:g] names "b"'],
    ]) {
      const message = await refusal(read('[include]\nfiles=b.ini', { 'b.ini': `[program:a]\n${lines}` }));
      expect(message.slice(0, `b.ini${expected}`.length)).to.equal(`b.ini${expected}`);
      expect(message).to.not.include('secret');
    }
  });

  it('are checked without a trace, and without showing a secret from the environment', async () => {
    const here = project({
      'supervisord.conf':
        '[program:a]\ncommand=a --key=%(ENV_API_KEY)s\nuser=no-one\nstdout_logfile=logs/a\n[inet_http_server]',
    });
    const { code, stdout, stderr } = await here.start(['check'], { env: { API_KEY: 'hunter2' } }).result;
    expect(code).to.equal(0);
    expect(stdout).to.include('--key=***').and.not.include('hunter2');
    expect(stderr).to.match(/^supervisord.conf:5: warning: \[inet_http_server\] is ignored\. .*\n$/);
    expect(readdirSync(here.folder)).to.eql(['supervisord.conf']);
  });

  it('pass the check with no program, but are not run', async () => {
    const here = project({ 'supervisord.conf': '[supervisord]' });
    const results = await Promise.all([here.evisor('check'), here.evisor('run')]);
    expect(results.map(({ code }) => code)).to.eql([0, 2]);
    for (const { stderr } of results) expect(stderr).to.include('has nothing to run');
  });

  it('run beside a broken program, and an upgrade takes in a new included file', async () => {
    const section = (name, command) => `[program:${name}]\ncommand=${command}\nstartsecs=0\nstartretries=0\n`;
    const here = project({
      'supervisord.conf': `[include]\nfiles=d/*\n${section('a', 'no-such-program')}${section('b', 'sleep 100')}`,
    });
    await here.start().sees(/b: started/);
    const before = await here.status();
    here.write({ 'd/c': section('c', 'sleep 100') });
    await here.evisor('upgrade');
    const after = await here.status();
    expect(['a', 'b', 'c'].map((id) => after[id].state)).to.eql(['stopped', 'running', 'running']);
    expect(after.b.pid).to.equal(before.b.pid);
  });
});
