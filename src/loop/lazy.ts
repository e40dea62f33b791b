/** Gives a function that loads a dependency when it is first called, so that what is not used costs nothing. */
export function lazy<T>(name: string): () => T {
  let loaded: T | undefined;
  return () => (loaded ??= process.getBuiltinModule('node:module').createRequire(import.meta.url)(name) as T);
}
