import { lstatSync, rmSync, writeFileSync } from 'node:fs';
import type { Command } from '../command.js';
import { Failure, reasonOf, Status } from '../failure.js';
import { asYaml } from '../files/as-yaml.js';
import { DEFAULT_FILES } from '../files/names.js';
import { Project, type ProjectOptions } from '../files/project.js';
import { findPrograms, starterFor } from '../files/starter.js';
import { ENV } from '../flags.js';
import { complain, print } from '../output/print.js';

const TARGET = 'evisor.yaml';
const HEADER = `# "evisor check" looks for mistakes here. "evisor run" runs it in the foreground, and "evisor up" in the background.
# Children start from the top, and stop from the bottom. After a change, "evisor upgrade" applies it.
`;
const MORE = `
  # A step, which must succeed before the children below it start:
  # - { id: migrate, command: ./migrate.sh, ready: exit }
  # A job:
  # - { id: backup, command: ./backup.sh, schedule: { cron: '30 4 * * *' } }
`;

export const command: Command<ProjectOptions> = {
  summary: 'write an evisor.yaml from what is in this folder',
  flags: [ENV],
  async perform({ options }) {
    const found = DEFAULT_FILES.find((name) => lstatSync(name, { throwIfNoEntry: false }));
    if (found?.startsWith('evisor.'))
      throw new Failure(Status.failed, `${found} is already here, and was left as it is`);
    if (!found && options.env !== undefined)
      throw new Failure(Status.misuse, "--env is for a file of pm2's, and none is here");
    const { body, news } = found ? await translate(found, options) : guess();
    write(HEADER + body + MORE);
    await print(`wrote ${TARGET} ${news}\n`);
    // A module may have left something open.
    return found?.endsWith('js') ? process.exit(Status.ok) : Status.ok;
  },
};

async function translate(file: string, options: ProjectOptions): Promise<{ body: string; news: string }> {
  const { written, warnings } = await new Project(file, options).read();
  if (warnings.length > 0) await complain(`${warnings.join('\n')}\n`);
  const secrets =
    file === 'Procfile' ? '' : '. It has the values of the variables, so look for secrets before you commit it';
  return {
    body: `# Made from ${file}.\n${asYaml(written, file)}`,
    news: `from ${file}, which evisor now passes over${secrets}`,
  };
}

function guess(): { body: string; news: string } {
  const programs = findPrograms('.');
  const news =
    programs.length > 0
      ? `to run ${programs.map(({ command }) => `"${command}"`).join(' and ')}. Look it over, then try "evisor run"`
      : 'with an example, since no program was found here. Put your own command in it';
  return { body: starterFor(programs), news };
}

function write(text: string): void {
  try {
    writeFileSync(TARGET, text, { flag: 'wx' });
  } catch (error) {
    // Half a file would stand in the way of the next try.
    if ((error as NodeJS.ErrnoException).syscall === 'write') rmSync(TARGET, { force: true });
    throw new Failure(Status.failed, `cannot write ${TARGET}: ${reasonOf(error)}`);
  }
}
