// The errors for the machine's problems.
import { safely } from '../../loop/index.js';
import type { Problem, Run } from '../machine/index.js';
import { ChildStartError, DuplicateChildError, NotRunningError, RestartLimitError } from '../report/errors.js';
import { type ChildExit, describeExit, isFinding } from '../report/events.js';
import { messageOf } from '../report/wording.js';

/** How the runs that a problem may name have ended. */
export const exits = new WeakMap<Run, ChildExit>();

export function errorOf(problem: Problem): Error {
  const { path } = problem;
  switch (problem.why) {
    case 'failedStart':
      return startError(path, exits.get(problem.run));
    case 'limit':
      return new RestartLimitError(path, problem.limit, exits.get(problem.run)?.error);
    case 'cancelled':
      return new ChildStartError(path, 'was stopped before it was ready');
    case 'notRunning':
      return new NotRunningError(path);
    case 'duplicate':
      return new DuplicateChildError(path);
  }
}

/** Why `start()` rejects, given how the root has ended. */
export function bootError(name: string, error: Error | undefined): ChildStartError {
  if (error instanceof ChildStartError) return error;
  if (!error) return new ChildStartError(name, 'was stopped before all its children were ready');
  return new ChildStartError(name, `gave up before all its children were ready (${error.message})`, error);
}

/** There is no exit for a run that ended before a hand-over. */
function startError(path: string, exit: ChildExit | undefined): ChildStartError {
  if (!exit) return new ChildStartError(path, 'failed to start');
  // The innermost one names the child that is to blame.
  if (safely(() => exit.error instanceof ChildStartError)) return exit.error as ChildStartError;
  const how = `it ${exit.expected && !exit.failed ? 'was stopped' : describeExit(exit)}`;
  const reason = !exit.failed ? `${how} before it was ready` : isFinding(exit.error) ? how : messageOf(exit.error);
  return new ChildStartError(path, `failed to start: ${reason}`, exit.error);
}
