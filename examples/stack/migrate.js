// A step: the web servers start only after this has exited with code 0.
import { redis } from './redis.js';

await redis('SETNX greeting Hello');
console.log('the data is up to date');
