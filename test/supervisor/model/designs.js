// A design is a spec as plain data, with a version in place of each worker's code.
const STRATEGIES = ['one_for_one', 'one_for_one', 'one_for_all', 'rest_for_one'];

export class Designer {
  #count = 0;

  constructor(dice) {
    this.dice = dice;
  }

  root() {
    return this.#supervisor('root', 0);
  }

  child(parent, depth, id = `c${++this.#count}`) {
    const { dice } = this;
    const shared = { id, delay: dice.pick([0, 0, 0.1, 2]), optional: dice.oneIn(6), autostart: !dice.oneIn(12) };
    if (depth < 2 && dice.oneIn(5)) return { ...this.#supervisor(id, depth + 1), ...shared };
    if (dice.oneIn(12)) return { ...shared, pool: ++this.#count };
    const restart = dice.pick(['permanent', 'permanent', 'transient', 'temporary', 'step']);
    const kind = dice.pick(['process', 'process', 'object']);
    return {
      ...shared,
      kind,
      restart,
      version: ++this.#count,
      listens: kind === 'process' && dice.oneIn(2),
      instances: kind === 'process' && dice.oneIn(3) ? 1 + dice.below(3) : undefined,
      settle: dice.pick([0, 1]),
      limit: dice.oneIn(8) ? { max: dice.below(2) } : undefined,
      significant: restart !== 'permanent' && parent.autoShutdown !== 'never' && dice.oneIn(2),
    };
  }

  /** A copy with a few changes. */
  revise(design) {
    const { dice } = this;
    const next = structuredClone(design);
    for (let edits = 1 + dice.below(3); edits > 0; edits--) {
      const [parent, depth] = dice.pick(supervisorsIn(next, 0));
      const index = dice.below(parent.children.length);
      const child = parent.children[index];
      const edit = child
        ? dice.pick(['code', 'code', 'code', 'scale', 'drop', 'drop', 'add', 'swap', 'sort', 'order'])
        : 'add';
      if (edit === 'code' && child.pool) child.pool = ++this.#count;
      else if (edit === 'code' && child.version) child.version = ++this.#count;
      else if (edit === 'scale' && child.instances) child.instances = 1 + dice.below(3);
      else if (edit === 'drop') parent.children.splice(index, 1);
      else if (edit === 'add') parent.children.splice(index, 0, this.child(parent, depth));
      else if (edit === 'swap') parent.children[index] = this.child(parent, depth);
      else if (edit === 'sort') parent.children[index] = this.child(parent, depth, child.id);
      else if (edit === 'order') Object.assign(parent, { strategy: dice.pick(STRATEGIES) }).children.reverse();
    }
    return next;
  }

  #supervisor(id, depth) {
    const { dice } = this;
    const design = {
      id,
      strategy: dice.pick(STRATEGIES),
      intensity: dice.oneIn(4) ? { max: 2, period: 5 } : false,
      autoShutdown: dice.pick(['never', 'never', 'never', 'all_significant', 'all_significant', 'any_significant']),
    };
    // A permanent one that shuts itself down would do so for ever.
    if (depth > 0 && design.autoShutdown !== 'never') design.restart = 'transient';
    design.children = Array.from({ length: 1 + dice.below(4) }, () => this.child(design, depth));
    return design;
  }
}

function supervisorsIn(design, depth) {
  return [
    [design, depth],
    ...design.children.flatMap((child) => (child.children ? supervisorsIn(child, depth + 1) : [])),
  ];
}

/** Each child by its path, in the order in which they start. Instances follow their group. */
export function byPath(design, above = '', found = new Map()) {
  for (const child of design.children) {
    const path = above + child.id;
    found.set(path, child);
    if (child.children) byPath(child, `${path}/`, found);
    for (let n = 1; n <= child.instances; n++)
      found.set(`${path}/${n}`, { ...child, instances: undefined, isInstance: true });
  }
  return found;
}
