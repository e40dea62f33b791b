import { dirname } from 'node:path';
import { readFile } from '../../../out/cli/files/reading.js';
import { checkDraft } from '../../../out/cli/files/spec.js';
import { Warnings } from '../../../out/cli/files/warnings.js';

const FORMATS = { js: 'module', cjs: 'module', mjs: 'module', json: 'json', yml: 'yaml' };

/** Reads and checks a file of a project as the command does, but in this process, which is many times quicker. */
export async function translate(here, name, { env = {}, ...options } = {}) {
  const file = { name, path: here.path(name) };
  const warnings = new Warnings();
  const { draft } = await readFile(FORMATS[name.split('.').at(-1)] ?? 'procfile', {
    file,
    folder: dirname(file.path),
    origin: here.folder,
    env: { PATH: process.env.PATH, ...env },
    options: { env: options.envName },
    warnings,
    exported: {},
    variablesFor: () => ({}),
    sharing: (_, action) => action(),
  });
  const { children } = checkDraft(draft, name, warnings);
  return { children, warnings: warnings.lines };
}

/** The message with which a file is refused. */
export function refusal(translation) {
  return translation.then(
    () => 'it was accepted',
    ({ message }) => message,
  );
}
