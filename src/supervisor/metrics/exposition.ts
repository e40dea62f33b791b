import type * as Prometheus from 'prom-client';
import { lazy, safely, toSignalNumber } from '../../loop/index.js';
import type { ChildStatus, ExitSummary } from '../report/status.js';
import { sampleUsage, type Usage } from '../usage/usage.js';
import type { Outcomes, Tally } from './outcomes.js';

/** All that is known of one child. */
interface Facts {
  readonly status: ChildStatus;
  readonly usage: Usage | undefined;
  readonly tally: Tally;
  /** Only for a job or a step. */
  readonly work: Tally | undefined;
}

/** A figure, or one for each outcome. A child that has none is left out. */
type Value = number | boolean | Readonly<Record<string, number>> | null | undefined;

// A name that ends in _total is a counter's.
const OF_CHILDREN: readonly [name: string, help: string, value: (facts: Facts) => Value][] = [
  ['child_up', 'Whether the child is running and ready.', ({ status }) => status.state === 'running'],
  ['child_ok', 'Whether the child is up, or need not be.', ({ status }) => status.ok],
  ['child_restarts_total', 'How often its supervisor has restarted the child.', ({ status }) => status.restarts],
  ['child_uptime_seconds', 'The age of the present run, or 0.', ({ status }) => status.uptime ?? 0],
  [
    'child_last_exit_code',
    'The exit code of the last run, or 128 plus its signal.',
    ({ status }) => codeOf(status.lastExit),
  ],
  ['child_last_exit_failed', 'Whether the last run ended in a failure.', ({ status }) => status.lastExit?.failed],
  ['child_cpu_seconds_total', 'The CPU time of the present run and its descendants.', ({ usage }) => usage?.cpuTime],
  ['child_memory_bytes', 'The resident memory of the present run and its descendants.', ({ usage }) => usage?.memory],
  ['child_reloads_total', 'The runs that were to replace one of the child, by outcome.', ({ tally }) => tally.reloads],
  ['job_runs_total', 'The runs of a job or a step, by outcome.', ({ work }) => work?.runs],
  ['job_last_success_timestamp_seconds', 'When a job or a step last ended well.', ({ work }) => work?.lastSuccess],
];

export const prometheus = lazy<typeof Prometheus>('prom-client');

/** The page of metrics for a tree as it is now. */
export async function expose(root: ChildStatus, outcomes: Outcomes): Promise<{ type: string; text: string }> {
  const { Counter, Gauge, Registry } = prometheus();
  // A new one each time, so that a child that has left the tree leaves the page.
  const registry = new Registry();
  const define = (
    name: string,
    help: string,
    labelNames: string[] = [],
  ): { inc(labels: object, value: number): void } =>
    new (name.endsWith('_total') ? Counter : Gauge)({ name, help, labelNames, registers: [registry] });

  const children = below(root);
  const usages = sampleUsage([process.pid, ...children.flatMap(({ pid }) => pid ?? [])]);
  const all = children.map((status): Facts => {
    const tally = outcomes.of(status.path);
    return {
      status,
      usage: usages.get(status.pid ?? 0),
      tally,
      work: outcomes.isWork(status.path) ? tally : undefined,
    };
  });

  define('evisor_ready', 'Whether all that should be up is ready.').inc({}, Number(root.ok));
  for (const [name, help, valueOf] of OF_CHILDREN) {
    const metric = define(`evisor_${name}`, help, ['child', 'outcome']);
    for (const facts of all) {
      const [child, value] = [toLabel(facts.status.path), valueOf(facts)];
      if (value === null || value === undefined) continue;
      if (typeof value !== 'object') metric.inc({ child }, Number(value));
      else for (const [outcome, count] of Object.entries(value)) metric.inc({ child, outcome }, count);
    }
  }
  const own = usages.get(process.pid);
  define('process_cpu_seconds_total', 'The CPU time of the supervisor itself.').inc({}, own?.cpuTime ?? 0);
  define('process_resident_memory_bytes', 'The resident memory of the supervisor itself.').inc({}, own?.memory ?? 0);
  return { type: registry.contentType, text: await registry.metrics() };
}

function below({ children }: ChildStatus): ChildStatus[] {
  return children.flatMap((child) => [child, ...below(child)]);
}

function codeOf(exit: ExitSummary | null): number | null | undefined {
  return exit?.signal ? safely(() => 128 + toSignalNumber(exit.signal, 'signal')) : exit?.code;
}

/** The format has no way to write half of a surrogate pair. */
function toLabel(path: string): string {
  return path.replace(/\p{Cs}/gu, (odd) => `\\u${odd.charCodeAt(0).toString(16)}`);
}
