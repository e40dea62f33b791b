import type dayjs from 'dayjs';
import { lazy } from '../../loop/index.js';

const loadDayjs = lazy<typeof dayjs>('dayjs');

/** What goes before a line in a log file. `time` is in epoch seconds. */
export function stamp(time: number, format: true | string): string {
  const date = new Date(Math.round(time * 1000));
  const text = format === true ? date.toISOString() : loadDayjs()(date).format(format);
  return text.endsWith(' ') ? text : `${text} `;
}
