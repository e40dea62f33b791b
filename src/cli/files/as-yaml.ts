import type { SupervisorSpec } from '../../index.js';
import { badFile } from '../failure.js';
import { library } from '../libraries.js';

// A short list or map of these reads best on one line.
const IN_BLOCKS = ['children', 'env', 'defaultEnv'];
const LONGEST_FLOW = 90;

/** The text of an evisor.yaml that means the same as the spec of `file`, if it is saved beside it. */
export function asYaml(spec: SupervisorSpec, file: string): string {
  const { Document, isCollection, visit } = library('yaml');
  const document = new Document(toData(spec, '', file), { aliasDuplicateObjects: false });
  visit(document, {
    Pair(_, { key, value }) {
      if (!isCollection(value) || IN_BLOCKS.includes(String(key))) return;
      value.flow = JSON.stringify(value).length <= LONGEST_FLOW;
    },
  });
  return document.toString({ lineWidth: 0, flowCollectionPadding: true });
}

function toData(value: unknown, key: string, file: string): unknown {
  if (Array.isArray(value)) return value.map((item) => toData(item, key, file));
  if (value instanceof URL)
    return key === 'http' ? value.href : process.getBuiltinModule('node:url').fileURLToPath(value);
  if (value instanceof RegExp && value.flags === '' && key === 'line') return value.source;
  // In YAML, its digits are taken as octal.
  if (key === 'umask' && typeof value === 'number') return value.toString(8).padStart(3, '0');
  if (Object(value) !== value) return value;
  if (![Object.prototype, null].includes(Object.getPrototypeOf(value) as object | null)) {
    throw badFile(file, undefined, `has code in "${key}", which YAML cannot hold. Keep the module`);
  }
  const entries = Object.entries(value as Record<string, unknown>);
  // A variable that is undefined is removed, which a file says with null.
  if (key === 'env' || key === 'defaultEnv')
    return Object.fromEntries(entries.map(([name, text]) => [name, text ?? null]));
  return Object.fromEntries(
    entries.flatMap(([name, item]) => (item === undefined ? [] : [[name, toData(item, name, file)]])),
  );
}
