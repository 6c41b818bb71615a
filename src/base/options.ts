import { errorWith } from './errors.js';

/** Makes every property optional, and lets it be `undefined` too. */
export type Optional<T> = { readonly [Name in keyof T]?: T[Name] | undefined };

/** A value, for a message. Only short strings and numbers are shown: the rest could be a key. */
export function describe(value: unknown): string {
  if (typeof value === 'string') return value.length <= 40 ? JSON.stringify(value) : 'a long string';
  if (Array.isArray(value)) return value.length === 0 ? 'an empty array' : 'an array';
  if (value instanceof Promise) return 'a promise';
  if (typeof value === 'function') return 'a function';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const next = [i];
    for (let j = 1; j <= b.length; j++) {
      const replace = (row[j - 1] ?? 0) + (a[i - 1] === b[j - 1] ? 0 : 1);
      next[j] = Math.min(replace, (row[j] ?? 0) + 1, (next[j - 1] ?? 0) + 1);
    }
    row = next;
  }
  return row[b.length] ?? 0;
}

/** "Did you mean ...?" when a known name is close, and otherwise the whole list. */
export function suggestion(name: string, known: Iterable<string>): string {
  const names = [...known];
  const typed = name.slice(0, 64).toLowerCase();
  const distances = names.map((other) => editDistance(typed, other.toLowerCase()));
  const least = distances.reduce((a, b) => Math.min(a, b), Number.POSITIVE_INFINITY);
  if (least <= 2) return `Did you mean "${names[distances.indexOf(least)]}"?`;
  return `The choices are ${names.join(', ')}.`;
}

/** An option that was ignored for its spelling could be a check that was never made. */
export function checkOptionNames(options: unknown, known: ReadonlySet<string>, owner: string): void {
  if (
    typeof options !== 'object' ||
    options === null ||
    Array.isArray(options) ||
    Object.prototype.toString.call(options) !== '[object Object]'
  ) {
    throw errorWith('INVALID_ARGUMENT', `${owner} takes an object of options, not ${describe(options)}.`);
  }
  for (const name in options) {
    if (!known.has(name)) {
      throw errorWith(
        'UNKNOWN_OPTION',
        `${owner} has no option ${describe(name)}. ${suggestion(name, known)}`,
      );
    }
  }
}

export function invalidOption(name: string, expected: string, value: unknown): Error {
  return errorWith('INVALID_OPTION', `${name} must be ${expected}, not ${describe(value)}.`);
}

export function booleanOption(name: string, value: unknown): boolean | undefined {
  if (value === undefined || typeof value === 'boolean') return value;
  throw invalidOption(name, 'true or false', value);
}

export function integerOption(
  name: string,
  value: unknown,
  least: number,
  most = 2 ** 31 - 1,
): number | undefined {
  if (value === undefined) return undefined;
  if (typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most) return value;
  throw invalidOption(name, `a whole number from ${least} to ${most}`, value);
}

/** libcrypto takes an empty name for "check nothing", and stops reading at a NUL. */
export function requiredText(name: string, value: unknown): string {
  if (typeof value === 'string' && value !== '' && !value.includes('\0')) return value;
  throw invalidOption(name, 'a non-empty string with no NUL character', value);
}

export function textOption(name: string, value: unknown): string | undefined {
  return value === undefined ? undefined : requiredText(name, value);
}

export function functionOption<T>(name: string, value: T | undefined): T | undefined {
  if (value === undefined || typeof value === 'function') return value;
  throw invalidOption(name, 'a function', value);
}

export function listOption<T>(name: string, value: unknown, read: (item: unknown) => T): T[] | undefined {
  if (value === undefined) return undefined;
  if (!Array.isArray(value)) throw invalidOption(name, 'an array', value);
  return Array.from(value, (item) => read(item));
}

export function choice<T extends string>(name: string, value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  const hint = suggestion(typeof value === 'string' ? value : '', choices);
  throw errorWith('INVALID_OPTION', `${describe(value)} is not a known ${name}. ${hint}`);
}

export function signalOption(value: unknown): AbortSignal | undefined {
  if (value === undefined || value instanceof AbortSignal) return value;
  throw invalidOption('signal', 'an AbortSignal', value);
}
