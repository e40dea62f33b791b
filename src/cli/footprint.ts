import type { OutputBlock, Supervisor } from '../index.js';

// A boot is one burst of work. V8 meets it by paging in its compilers and by enlarging its nursery, which
// gains no time and keeps up to 10 MB resident for the life of the tree. So both are held off until the boot is over.
const DURING_BOOT = '--no-opt --no-turbofan --no-maglev --no-sparkplug --semi-space-growth-factor=1';
// Maglev stays off: it only bridges the time until Turbofan is done, and not every Node has it on.
const AFTER_BOOT = '--opt --turbofan --sparkplug --semi-space-growth-factor=2';
const MUCH_OUTPUT = 256 * 1024;

export function bootFrugally(): void {
  setFlags(DURING_BOOT);
}

/** Gives V8 its compilers back after `boot`, or sooner for a child that writes enough to need them. */
export function endFrugality(app: Supervisor, boot: Promise<unknown>): void {
  let written = 0;
  const count = ({ bytes }: OutputBlock): void => void ((written += bytes.length) > MUCH_OUTPUT && end());
  const end = (): void => {
    app.off('block', count);
    setFlags(AFTER_BOOT);
  };
  app.on('block', count);
  void boot.then(end);
}

function setFlags(flags: string): void {
  const isTunedByUser = /-opt\b|turbofan|maglev|sparkplug|jitless|lite.mode|semi.space/.test(
    `${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS}`,
  );
  if (!isTunedByUser) process.getBuiltinModule('node:v8').setFlagsFromString(flags);
}
