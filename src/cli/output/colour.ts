import { fstatSync } from 'node:fs';

export const Colour = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 } as const;

/** Gives text a colour, by its code. */
export type Paint = (code: number, text: string) => string;

/** Paints for a terminal, and leaves text as it is for anything else. NO_COLOR and FORCE_COLOR overrule that. */
export function painterFor(fd: 1 | 2): Paint {
  return wantsColour(fd) ? (code, text) => `\x1b[${code}m${text}\x1b[0m` : (_, text) => text;
}

function wantsColour(fd: number): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  if (FORCE_COLOR) return FORCE_COLOR !== '0' && FORCE_COLOR !== 'false';
  return TERM !== 'dumb' && fstatSync(fd).isCharacterDevice() && process.getBuiltinModule('node:tty').isatty(fd);
}
