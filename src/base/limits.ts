import { errorWith } from './errors.js';
import { checkOptionNames, integerOption, type Optional } from './options.js';

export interface Limits {
  /** One certificate, as DER. */
  readonly certificateBytes: number;
  /** One string or buffer of certificates. */
  readonly bundleBytes: number;
  /** One string or buffer of CRLs. */
  readonly crlBytes: number;
  /** The target and the untrusted certificates of one call, together. */
  readonly peerCertificates: number;
  /** Asynchronous calls of one verifier that have not finished. */
  readonly pendingCalls: number;
  /** The certificates that those calls hold. */
  readonly pendingBytes: number;
}

export const DEFAULT_LIMITS: Limits = Object.freeze({
  certificateBytes: 256 * 2 ** 10,
  bundleBytes: 64 * 2 ** 20,
  crlBytes: 256 * 2 ** 20,
  peerCertificates: 128,
  pendingCalls: 50_000,
  pendingBytes: 256 * 2 ** 20,
});

/** An option named `limits`: whole numbers, each of which has a default. */
export function limitsOption<Name extends string>(
  given: Optional<Record<Name, number>> | undefined,
  defaults: Readonly<Record<Name, number>>,
  rangeOf: (name: Name) => [least: number, most?: number] = () => [1],
): Readonly<Record<Name, number>> {
  if (given === undefined) return defaults;
  const names = Object.keys(defaults) as Name[];
  checkOptionNames(given, new Set(names), 'limits');
  const limits: Record<Name, number> = { ...defaults };
  for (const name of names)
    limits[name] = integerOption(`limits.${name}`, given[name], ...rangeOf(name)) ?? limits[name];
  return limits;
}

export function readLimits(given: Optional<Limits> | undefined): Limits {
  return limitsOption(given, DEFAULT_LIMITS);
}

export function checkSize(what: string, size: number, limits: Limits, limit: keyof Limits): void {
  if (size <= limits[limit]) return;
  throw errorWith(
    'INPUT_TOO_LARGE',
    `${what} has ${size} bytes, and the limit is ${limits[limit]}. Raise limits.${limit} to allow it.`,
  );
}
