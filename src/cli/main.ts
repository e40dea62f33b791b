#!/usr/bin/env node
import { bootFrugally } from './footprint.js';

// Loading the library is already enough to wake V8's compilers, so the rest is a bundle of its own.
if (process.argv[2] === 'run') bootFrugally();
await import('./command.js');
