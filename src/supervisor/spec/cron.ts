import { checkCron } from '../../watchers/index.js';
import { at, checkText, naming, type Reader } from './reader.js';

/** Reads `cron` and `timezone`. */
export function readCron(options: Reader): { cron: string; timezone: string | undefined } {
  const cron = options.need('cron', checkText);
  const timezone = options.get('timezone', checkText);
  at('cron', () => naming(options.owner, () => checkCron(cron, undefined)));
  if (timezone) at('timezone', () => naming(options.owner, () => checkCron(cron, timezone)));
  return { cron, timezone };
}
