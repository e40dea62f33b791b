// A first evisor.yaml for a folder that has no file for any supervisor.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { badFile } from '../failure.js';
import { readText } from './text.js';
import { isRecord } from './translation.js';

/** A program that the folder seems to hold. */
export interface Find {
  readonly id: string;
  readonly command: string;
  /** What it was told by. */
  readonly source: string;
  readonly isNode?: boolean;
}

// By a file that gives it away. The first that is there wins.
const SIGNS: readonly [file: string, command: string][] = [
  ...['server', 'app', 'index', 'main'].flatMap((name) =>
    ['js', 'mjs', 'cjs'].map((extension): [string, string] => [`${name}.${extension}`, `node ${name}.${extension}`]),
  ),
  ['manage.py', 'python3 manage.py runserver --noreload'],
  ['app.py', 'python3 app.py'],
  ['main.py', 'python3 main.py'],
  ['bin/rails', 'bin/rails server'],
  ['config.ru', 'bundle exec rackup'],
  ['artisan', 'php artisan serve'],
  ['go.mod', 'go run .'],
  ['Cargo.toml', 'cargo run --release'],
];

const PLACEHOLDER = { id: 'app', command: 'node app.js', source: 'Put your own program here' };

export function findPrograms(folder: string): Find[] {
  const { scripts, main } = readPackage(folder);
  const script = (id: string, name: string): Find[] => {
    const line = isRecord(scripts) ? scripts[name] : undefined;
    if (typeof line !== 'string' || line.trim() === '') return [];
    const npm = name === 'start' ? 'npm start' : `npm run ${name}`;
    // Without npm in between, the pid and the exit status are the program's own.
    const isPlain = /^node(?: [\w@%+=:,./-]+)+$/.test(line) && !(`pre${name}` in (scripts as object));
    return [{ id, command: isPlain ? line : npm, source: `"${npm}" in package.json`, isNode: true }];
  };
  const signs =
    typeof main === 'string' && /^\w[\w./-]*$|^\.\/[\w./-]+$/.test(main) ? [[main, `node ${main}`], ...SIGNS] : SIGNS;
  const bySign = signs
    .filter(([file]) => existsSync(join(folder, file)))
    .map(([source, command]) => ({ id: 'app', command, source, isNode: command.startsWith('node ') }));
  return [...[...script('app', 'start'), ...bySign].slice(0, 1), ...script('worker', 'worker')];
}

/** The children of the file, with the options that are most often wanted as comments. */
export function starterFor(programs: readonly Find[]): string {
  const children = (programs.length > 0 ? programs : [PLACEHOLDER]).map(
    ({ id, command, source, isNode }: Find, index) => [
      `  - id: ${id}`,
      `    command: ${command} # ${source}`,
      ...(index > 0
        ? []
        : [
            ...(isNode
              ? ['    # instances: 2 # they share its port, and "evisor reload" replaces them without a gap']
              : []),
            '    # env: { LOG_LEVEL: info } # on top of .env',
            '    # ready: { port: 3000 } # the next child waits for this',
            '    # health: { http: "http://127.0.0.1:3000/" } # three failures in a row restart it',
            '    # shutdown: { timeout: 30s } # the time from SIGTERM to SIGKILL',
            '    # log: { file: logs/app.log, maxSize: 10M, keep: 5 }',
            '    # maxMemory: 500M',
            '    # optional: true # its failures take no other child down',
          ]),
    ],
  );
  return ['children:', ...children.flat(), ''].join('\n');
}

function readPackage(folder: string): Record<string, unknown> {
  const source = { path: join(folder, 'package.json'), name: 'package.json' };
  if (!existsSync(source.path)) return {};
  const text = readText(source);
  try {
    const value: unknown = JSON.parse(text);
    return isRecord(value) ? value : {};
  } catch {
    throw badFile(source.name, undefined, 'is not valid JSON, so its scripts cannot be read');
  }
}
