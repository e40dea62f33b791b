import { type MetricsServer, type SavedMetrics, serveMetrics, type Supervisor } from '../../index.js';
import { Failure, messageOf, Status } from '../failure.js';

/** The flag that asks for metrics. */
export interface MetricsFlags {
  metrics?: string;
}

/** Serves what `--metrics` asks for, if anything. `saved` is from an earlier runtime. */
export function openMetrics(
  app: Supervisor,
  { metrics }: MetricsFlags,
  saved?: SavedMetrics,
): MetricsServer | undefined {
  try {
    return metrics === undefined ? undefined : serveMetrics(app, saved ?? metrics);
  } catch (error) {
    throw new Failure(error instanceof RangeError ? Status.misuse : Status.failed, `--metrics: ${messageOf(error)}`);
  }
}
