/** Writes the answer of a command that runs no tree, and so can wait for its reader. One that has gone is no error. */
export function print(text: string): Promise<void> {
  const { stdout } = process;
  if (stdout.listenerCount('error') === 0) stdout.on('error', () => {});
  return new Promise((resolve) => stdout.write(text, () => resolve()));
}
