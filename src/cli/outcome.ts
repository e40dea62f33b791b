// Does what the command line says, and turns the outcome into this process's exit status.
import { perform } from './arguments.js';
import { Failure, Status, toFailure } from './failure.js';
import { complain } from './output/print.js';

// For a module that never finishes loading.
process.exitCode = Status.failed;
// Not a top-level await, since the files that are loaded later may import from this one's bundle.
perform(process.argv.slice(2)).then(
  (status) => void (process.exitCode = status),
  async (error: unknown) => {
    // Anything else is a bug, whose stack is wanted.
    if (!(error instanceof Failure || (error instanceof Error && 'syscall' in error))) throw error;
    const { place = 'evisor', problem, status } = toFailure(error);
    await complain(`${place}: ${problem}\n`);
    // A module that was read as a spec may have left something open.
    process.exit(status);
  },
);
