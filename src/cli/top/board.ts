import type { Report } from '../control/protocol.js';
import { branches } from '../output/table.js';

/** One line of the table. A supervisor's figures are those of all below it, and the root's are evisor's own. */
export interface Row {
  /** The branches that lead to it. */
  readonly lead: string;
  readonly node: Report;
  readonly cpu: number | null;
  readonly memory: number | null;
  readonly past: Past;
}

/** A figure for each second, the newest last. */
export interface Past {
  readonly cpu: number[];
  readonly memory: number[];
  /** The count so far. */
  readonly restarts: number[];
}

const LONGEST_PAST = 41;

/** What `evisor top` knows: the tree, its past, and which child is chosen. */
export class Board {
  rows: Row[] = [];
  /** The index of the chosen row. */
  index = 1;
  /** The last output of the chosen child. */
  lines: string[] = [];
  /** How the latest action is going. */
  remark: { readonly text: string; readonly isTrouble?: boolean } | undefined;
  #firstShown = 0;

  get chosen(): Report | undefined {
    return this.rows.at(this.index)?.node;
  }

  update(tree: Report, isTick: boolean): void {
    const path = this.chosen?.path;
    const pasts = new Map(this.rows.map(({ node, past }) => [node.path, past]));
    this.rows = Array.from(
      branches(tree, (node) => node.children),
      ([lead, node]) => {
        const [cpu, memory] = node === tree ? [node.cpu ?? null, node.memory] : [sum(node, 'cpu'), sum(node, 'memory')];
        const past = pasts.get(node.path) ?? { cpu: [], memory: [], restarts: [] };
        if (isTick) {
          remember(past.cpu, cpu ?? NaN);
          remember(past.memory, memory ?? NaN);
          remember(past.restarts, node.restarts);
        }
        return { lead, node, cpu, memory, past };
      },
    );
    const moved = this.rows.findIndex(({ node }) => node.path === path);
    this.move(moved < 0 ? 0 : moved - this.index);
  }

  move(steps: number): void {
    if (this.rows.length > 0) this.index = Math.max(0, Math.min(this.index + steps, this.rows.length - 1));
  }

  /** As many rows as fit, scrolled no more than it takes to have the chosen one among them. */
  window(height: number): Row[] {
    const first = Math.max(Math.min(this.#firstShown, this.index), this.index - height + 1);
    this.#firstShown = Math.max(0, Math.min(first, this.rows.length - height));
    return this.rows.slice(this.#firstShown, this.#firstShown + height);
  }
}

/** Of a node and all below it. Null if there is no process among them. */
export function sum(node: Report, figure: 'cpu' | 'memory'): number | null {
  let total = node[figure] ?? null;
  for (const child of node.children) {
    const more = sum(child, figure);
    if (more !== null) total = (total ?? 0) + more;
  }
  return total;
}

function remember(figures: number[], figure: number): void {
  if (figures.push(figure) > LONGEST_PAST) figures.shift();
}
