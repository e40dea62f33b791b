import type { Alias, Document, Node } from 'yaml';
import { library } from '../libraries.js';

const TEXT_OPTIONS = ['id', 'command', 'cwd', 'line', 'quit', 'watch', 'env', 'defaultEnv'];

/** Where an option is text, has `1.10`, `007` and `true` stay as they were typed. */
export function keepSpelling(
  document: Document,
  targets: Map<unknown, Node | undefined>,
  format: 'yaml' | 'json',
): void {
  const { isMap, isScalar, isSeq, visit } = library('yaml');
  const seen = new Set<unknown>();
  const respell = (given: unknown, isVariable: boolean): void => {
    const node = targets.get(given) ?? given;
    if (seen.has(node)) return;
    seen.add(node);
    if (isSeq(node)) for (const item of node.items) respell(item, isVariable);
    else if (isMap(node)) for (const { value } of node.items) respell(value, true);
    else if (!isScalar(node) || typeof node.value === 'string') return;
    else if (node.value !== null) node.value = node.source;
    // A file has no other way to say undefined, which removes a variable.
    else if (isVariable) node.value = node.source === '' ? '' : undefined;
  };
  visit(document, {
    Pair(_, { key, value }) {
      const name = isScalar(key) ? String(key.value) : '';
      // It is common to comment out every variable.
      if (name === 'env' && isScalar(value) && value.value === null) value.value = undefined;
      // A umask is written in octal, with or without its zero.
      else if (name === 'umask' && format === 'yaml' && isScalar(value) && /^[0-7]+$/.test(value.source ?? ''))
        respell(value, false);
      else if (TEXT_OPTIONS.includes(name)) respell(value, false);
      // A thread's arguments are the user's own data.
      return name === 'args' ? visit.SKIP : undefined;
    },
  });
}

/** Gives the collection of each alias. An alias of a scalar becomes a copy, so one port can be a word and a number. */
export function followAliases(document: Document): Map<unknown, Node | undefined> {
  const { isAlias, isScalar, visit } = library('yaml');
  const anchors = new Map<string, Node>();
  const targets = new Map<unknown, Node | undefined>();
  visit(document, {
    Node(_, node) {
      if (!isAlias(node)) return void (node.anchor && anchors.set(node.anchor, node));
      const target = anchors.get(node.source);
      if (isScalar(target)) return target.clone() as Node;
      if (target) shortenSearch(node, target);
      return void targets.set(node, target);
    },
  });
  return targets;
}

/** The library looks through all the nodes above an alias for its anchor, which for many aliases takes minutes. */
function shortenSearch(alias: Alias, target: Node): void {
  const resolve = alias.resolve.bind(alias);
  alias.resolve = (document, context) =>
    context ? resolve(document, { ...context, aliasResolveCache: [target] }) : (target as ReturnType<Alias['resolve']>);
}
