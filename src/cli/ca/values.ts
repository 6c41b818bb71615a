// Parsers for the values of flags.
import { InvalidArgumentError } from 'commander';

const MILLISECONDS: Readonly<Record<string, number>> = { h: 3_600_000, d: 86_400_000 };

export function repeated(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

/** Commander would keep only the last, and so revoke one of two without a word. */
export function single(value: string, earlier: string | undefined): string {
  if (earlier !== undefined) throw new InvalidArgumentError('Give this flag only once.');
  return value;
}

export function count(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number above 0.');
}

export function port(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('It must be a port from 1 to 65535, or 0 for any that is free.');
}

export function time(text: string): Date {
  const [, amount, unit = ''] = /^(\d{1,5})([hd])$/.exec(text) ?? [];
  if (amount) return new Date(Date.now() + Number(amount) * (MILLISECONDS[unit] ?? 0));
  const date = /^(\d{4}-\d\d-\d\d)(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/.exec(text)?.[1];
  if (date && new Date(date).toJSON()?.startsWith(date) && new Date(text).toJSON()) return new Date(text);
  throw new InvalidArgumentError('It must be like 2030-01-31, 2030-01-31T12:00:00Z, or 30d from now.');
}
