// A boot is one burst of work. V8 meets it by paging in its optimizing compiler and by enlarging its nursery, which
// gains no time and keeps up to 10 MB resident for the life of the tree. So both are held off until the boot is over.
const DURING_BOOT = '--no-opt --semi-space-growth-factor=1';
const AFTER_BOOT = '--opt --semi-space-growth-factor=2';

export function bootFrugally(): void {
  setFlags(DURING_BOOT);
}

export function endFrugality(): void {
  setFlags(AFTER_BOOT);
}

function setFlags(flags: string): void {
  const isTunedByUser = /-opt\b|jitless|lite.mode|semi.space/.test(
    `${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS}`,
  );
  if (!isTunedByUser) process.getBuiltinModule('node:v8').setFlagsFromString(flags);
}
