#!/usr/bin/env node
import { standardOutlet } from '../index.js';
import { perform } from './arguments.js';
import { Failure } from './failure.js';

try {
  process.exitCode = await perform(process.argv.slice(2));
} catch (error) {
  if (!(error instanceof Failure)) throw error;
  standardOutlet(2).write(`${error.place ?? 'evisor'}: ${error.problem}\n`);
  process.exitCode = error.status;
}
