#!/usr/bin/env node
import { perform } from './arguments.js';
import { Failure, Status, toFailure } from './failure.js';
import { bootFrugally } from './footprint.js';
import { complain } from './output/print.js';

// Left to Node, it opens the debugger, through which any local user could run code here. Log rotation sends it.
process.on('SIGUSR1', () => {});
// Loading the library is already enough to wake V8's compilers, and only a command that needs it does so.
if (process.argv[2] === 'run') bootFrugally();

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
