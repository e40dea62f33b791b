import { type Heart, withHeart } from '../../index.js';
import { Failure, messageOf, Status } from '../failure.js';

/** The flags that put the supervisor under a heart. */
export interface HeartFlags {
  heart?: boolean;
  heartTimeout?: string;
  heartLimit?: string;
}

/** If the flags ask for a heart, this returns only in the process that it has started. That alone gets `fds`. */
export function underHeart({ heart, heartTimeout, heartLimit }: HeartFlags, fds: number[]): Heart | undefined {
  if (!heart && heartTimeout === undefined && heartLimit === undefined) return undefined;
  const numeric = (text?: string): string | number | undefined => (/^\d+(\.\d+)?$/.test(text!) ? Number(text) : text);
  try {
    return withHeart({ timeout: numeric(heartTimeout), limit: { max: numeric(heartLimit) as number }, fds });
  } catch (error) {
    if (!(error instanceof TypeError || error instanceof RangeError)) throw error;
    const problem = messageOf(error).replace('options.timeout', '--heart-timeout');
    throw new Failure(Status.misuse, problem.replace('options.limit.max', '--heart-limit'));
  }
}
