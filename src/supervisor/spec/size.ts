import { outOfRange, wrongType } from '../../loop/index.js';

/** A number of bytes, or a string such as `'512K'`, `'10M'`, `'1.5G'` or `'50MB'`. Each unit is 1024 of the last. */
export type Size = number | string;

const EXPECTED = "a number of bytes or a size such as '512K', '10M' or '1.5G'";
const FORMAT = /^(\d+(?:\.\d*)?|\.\d+) ?(?:([kmgt])(?:i?b)?|b)?$/i;
const UNITS = 'BKMGT';

/** A size in whole bytes, of which there is at least one. */
export function toBytes(value: unknown, name: string): number {
  if (typeof value !== 'string' && typeof value !== 'number') throw wrongType(name, EXPECTED, value);
  const bytes = Math.floor(typeof value === 'number' ? value : parse(value));
  if (!(bytes >= 1)) throw outOfRange(name, bytes === 0 ? 'more than zero' : EXPECTED, value);
  return bytes;
}

/** Bytes as a spec would give them: `512K`, `1.5G`. */
export function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), UNITS.length - 1);
  return `${Number((bytes / 1024 ** power).toFixed(1))}${UNITS[power]}`;
}

function parse(text: string): number {
  const match = FORMAT.exec(text);
  return match ? Number(match[1]) * 1024 ** UNITS.indexOf(match[2]?.toUpperCase() ?? 'B') : NaN;
}
