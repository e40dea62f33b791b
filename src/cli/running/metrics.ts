import { type MetricsServer, serveMetrics, type Supervisor } from '../../index.js';
import { Failure, messageOf, Status } from '../failure.js';

/** The flag that asks for metrics. */
export interface MetricsFlags {
  metrics?: string;
}

/** Serves what `--metrics` asks for, if anything. `fd` is the listener that an earlier runtime had. */
export function openMetrics(app: Supervisor, { metrics }: MetricsFlags, fd?: number): MetricsServer | undefined {
  try {
    return metrics === undefined ? undefined : serveMetrics(app, fd === undefined ? metrics : { fd });
  } catch (error) {
    throw new Failure(error instanceof RangeError ? Status.misuse : Status.failed, `--metrics: ${messageOf(error)}`);
  }
}
