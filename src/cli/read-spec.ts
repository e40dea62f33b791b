import { readFileSync } from 'node:fs';
import { badFile, Failure, orElse } from './failure.js';
import type { Project, Version } from './files/project.js';

const LISTENS = /\.listen\s*\(|\bcreate(?:Secure)?Server\s*\(|\bserve\s*\(/;
const EXPORTS = /\bexport\s+default\b|\bas\s+default\b|\bexport\s*\{\s*default\b|\bexports\b/;
// Whatever describes a tree, for evisor or for pm2, has one of these keys.
const SPEC_KEYS = /\b(?:children|apps|script)['"]?\s*[:,=}]/;

/** Reads a project for the first time. A module may well be the user's program and no spec, and is then told to be so. */
export async function readSpec(project: Project, options?: { mayBeEmpty: boolean }): Promise<Version> {
  if (project.format !== 'module') return project.read(options);
  const { name, path } = project.file;
  const text = orElse(() => readFileSync(path, 'utf8'), '');
  const word = /^[\w@%+=:,./-]+$/.test(name) ? name : `'${name.replaceAll("'", "'\\''")}'`;
  const fix = `To run it as a program, use: evisor run -- node ${word}`;
  const refusal = badFile(name, undefined, `is a program, and does not describe a tree. ${fix}`);
  // Best of all, it never begins to serve.
  if (LISTENS.test(text) && !EXPORTS.test(text)) throw refusal;
  if (SPEC_KEYS.test(text)) return project.read(options);

  let crashed!: () => void;
  // As when its port is taken.
  const crash = new Promise<never>((_, reject) => (crashed = () => reject(refusal)));
  process.on('uncaughtException', crashed);
  try {
    const version = await Promise.race([project.read(options), crash]);
    // After a failure it stays, since the program runs on until the command has ended.
    process.off('uncaughtException', crashed);
    return version;
  } catch (error) {
    if (error === refusal || !(error instanceof Failure) || !error.place?.startsWith(name)) throw error;
    throw LISTENS.test(text) ? refusal : new Failure(error.status, `${error.problem}. ${fix}`, error.place);
  }
}
