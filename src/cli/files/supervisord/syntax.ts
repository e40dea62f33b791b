// The small languages within supervisord's values. No message quotes a value, which may be a secret.

/** `problem` follows the name of the key. */
export type Refuse = (problem: string) => never;

/** Python's `%` with names: `%(name)s`, `%(number)02d` and `%%`. */
export function interpolate(text: string, valueOf: (name: string) => string | number, refuse: Refuse): string {
  const field = /%(?:%|\(([^()]*)\)([-+ #0]*)([1-9]\d{0,2})?(?:\.(\d{1,3}))?([sdiuxXo]))?/g;
  return text.replace(
    field,
    (whole, name?: string, flags: string = '', width?: string, precision?: string, type: string = '') => {
      if (whole === '%%') return '%';
      if (name === undefined) refuse('has a % that begins no %(name)s. Write %% for a percent sign');
      const value = valueOf(name);
      let result = String(value).slice(0, precision === undefined ? undefined : Number(precision));
      if (type !== 's') {
        if (typeof value !== 'number') refuse(`has %(${name})${type}, but that is text. Write %(${name})s`);
        const digits = value.toString({ x: 16, X: 16, o: 8 }[type] ?? 10).padStart(Number(precision ?? 0), '0');
        result = type === 'X' ? digits.toUpperCase() : digits;
      }
      if (flags.includes('-')) return result.padEnd(Number(width ?? 0));
      return result.padStart(Number(width ?? 0), type !== 's' && flags.includes('0') ? '0' : ' ');
    },
  );
}

/** Cuts a command into words by the quotes and backslashes of a shell, and gives nothing else a meaning. */
export function splitWords(text: string, refuse: Refuse): string[] {
  const words: string[] = [];
  let word: string | undefined;
  let quote = '';
  for (let index = 0; index < text.length; index++) {
    const character = text[index];
    if (character === quote) quote = '';
    else if (character === '\\' && quote !== "'") {
      const next = text[++index] ?? refuse('ends with a backslash. To go on to the next line, only indent that');
      word = (word ?? '') + (quote && next !== '"' && next !== '\\' ? `\\${next}` : next);
    } else if (!quote && `"'`.includes(character)) {
      quote = character;
      word ??= '';
    } else if (quote || !' \t\r\n'.includes(character)) word = (word ?? '') + character;
    else if (word !== undefined) {
      words.push(word);
      word = undefined;
    }
  }
  if (quote) refuse(`opens a ${quote} quote and does not close it`);
  return word === undefined ? words : [...words, word];
}

/**
 * `A="1",B=2`. supervisord takes four tokens at a time and never looks at the fourth, so that a value without quotes
 * may be cut short where it has an unusual character. `onCut` is told the name of such a variable.
 */
export function splitVariables(text: string, refuse: Refuse, onCut: (name: string) => void): Record<string, string> {
  const tokens: string[] = [];
  for (const [token] of text.matchAll(/#.*|"[^"]*"|'[^']*'|[\w/.+():-][\w/.+():'"-]*|[^ \t\r\n]/gu)) {
    if (token === '"' || token === "'") refuse(`opens a ${token} quote and does not close it`);
    if (!token.startsWith('#')) tokens.push(token);
    else if (tokens.length % 4 === 3) onCut(tokens.at(-3)!);
  }
  const variables = new Map<string, string>();
  for (let index = 0; index < tokens.length; index += 4) {
    const [name, equals, value, comma = ','] = tokens.slice(index, index + 4);
    if (equals !== '=' || value === undefined) {
      const last = index === 0 ? '' : `, and goes wrong at or after ${tokens[index - 4]}`;
      refuse(`must be NAME="value" with commas between${last}. Put quotes around each value`);
    }
    if (comma !== ',' && comma !== ';') onCut(name);
    variables.set(name, value.replace(/^['"]+/, '').replace(/(?<!['"])['"]+$/, ''));
  }
  return Object.fromEntries(variables);
}
