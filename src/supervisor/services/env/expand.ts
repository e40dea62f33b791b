/** The value of a variable, if it is set. */
export type Lookup = (name: string) => string | undefined;

interface Trouble {
  unset(name: string): void;
  /** `problem` follows "the value of NAME". */
  refuse(problem: string): never;
}

/** A `${NAME:-` whose `}` is yet to come. */
interface Pending {
  readonly before: string;
  /** Undefined if the default applies. */
  readonly value: string | undefined;
}

// Linux passes no longer variable to a program, and values that double each other would fill the memory.
const LONGEST = 128 * 1024;
const TOKEN = /\\\$\{|\$\{(?:([A-Za-z_][\w.]*)(\}|:?-))?|\}|[^$\\}]+|[^]/g;

/** Expands `${NAME}`, `${NAME:-default}` and `${NAME-default}`. What they give is not expanded again. */
export function expand(text: string, lookup: Lookup, trouble: Trouble): string {
  const pending: Pending[] = [];
  let unused = 0;
  let result = '';
  for (const [token, name, operator] of text.matchAll(TOKEN)) {
    if (token === '${') {
      trouble.refuse('has a ${ that is neither ${NAME} nor ${NAME:-default}. To keep it as it is, use single quotes');
    } else if (operator === '}') {
      const value = lookup(name);
      if (value === undefined && unused === 0) trouble.unset(name);
      result += value ?? '';
    } else if (operator) {
      const value = operator === '-' ? lookup(name) : lookup(name) || undefined;
      pending.push({ before: result, value });
      if (value !== undefined) unused++;
      result = '';
    } else if (token === '}' && pending.length > 0) {
      const { before, value } = pending.pop()!;
      if (value !== undefined) unused--;
      result = before + (value ?? result);
    } else {
      result += token === '\\${' ? '${' : token;
    }
    if (result.length > LONGEST) trouble.refuse('grows longer than the 128 KiB that a variable can hold');
  }
  if (pending.length > 0) trouble.refuse('has a ${ without its }');
  return result;
}
