import { standardOutlet } from '../index.js';
import { perform } from './arguments.js';
import { Failure, toFailure } from './failure.js';

try {
  process.exitCode = await perform(process.argv.slice(2));
} catch (error) {
  // Anything else is a bug, whose stack is wanted.
  if (!(error instanceof Failure || (error instanceof Error && 'syscall' in error))) throw error;
  const { place = 'evisor', problem, status } = toFailure(error);
  standardOutlet(2).write(`${place}: ${problem}\n`);
  process.exitCode = status;
}
