#!/usr/bin/env node
import { bootFrugally } from './footprint.js';

// Left to Node, it opens the debugger, through which any local user could run code here. Log rotation sends it.
process.on('SIGUSR1', () => {});
// Importing a single file is already enough to wake V8's compilers, so all the rest is imported afterwards.
if (process.argv[2] === 'run') bootFrugally();
void import('./outcome.js');
