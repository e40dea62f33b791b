// A spec as JSON text. What JSON lacks and a spec may hold becomes `{ "$": [TYPE, …] }`.

/** Undefined if the value holds code, or anything else that only a running program can make. */
export function toStored(value: unknown): string | undefined {
  try {
    return JSON.stringify(encode(value));
  } catch {
    return undefined;
  }
}

export function fromStored(text: string): unknown {
  return decode(JSON.parse(text));
}

function encode(value: unknown): unknown {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value === 'number') return Number.isFinite(value) ? value : { $: ['number', String(value)] };
  if (value === undefined) return { $: ['undefined'] };
  if (value instanceof RegExp) return { $: ['RegExp', value.source, value.flags] };
  if (value instanceof URL) return { $: ['URL', value.href] };
  if (Array.isArray(value)) return Array.from(value, encode);
  if (![Object.prototype, null].includes(Object.getPrototypeOf(value) as object)) throw new TypeError('not data');
  const entries = Object.entries(value).map(([key, each]) => [key, encode(each)]);
  return Object.hasOwn(value, '$') ? { $: ['entries', entries] } : Object.fromEntries(entries);
}

function decode(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(decode);
  const [type, first, second] = (value as { $?: string[] }).$ ?? [];
  if (type === 'number') return Number(first);
  if (type === 'undefined') return undefined;
  if (type === 'RegExp') return new RegExp(first, second);
  if (type === 'URL') return new URL(first);
  return Object.fromEntries(
    (type === 'entries' ? decode(first) : decode(Object.entries(value))) as [string, unknown][],
  );
}
