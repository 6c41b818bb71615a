// The options that several of the authority's calls share.
import { userInfo } from 'node:os';
import { resolve } from 'node:path';
import { types } from 'node:util';
import { errorWith } from '../../base/errors.js';
import { checkOptionNames, choice, invalidOption, requiredText } from '../../base/options.js';
import { REASON_CODES, type RevocationReason } from '../../x509/revocation-reasons.js';

export const FINAL_REASONS = (Object.keys(REASON_CODES) as RevocationReason[]).filter(
  (name) => !['certificateHold', 'removeFromCRL', 'aACompromise'].includes(name),
);

export function checkOptions<Options>(
  options: Options,
  owner: string,
  ...names: (keyof Options & string)[]
): void {
  checkOptionNames(options, new Set(names), owner);
}

/** Absolute, so that a later `chdir` does not move the CA. */
export const readPath = (name: string, given: unknown): string => resolve(requiredText(name, given));

/** Whether it is 1 to `most` characters, none of which a log or a terminal would act on. */
export const isPlainLine = (given: unknown, most: number): given is string =>
  typeof given === 'string' && new RegExp(`^[^\\p{C}\\p{Zl}\\p{Zp}]{1,${most}}$`, 'u').test(given);

function systemUser(): string {
  try {
    return userInfo().username;
  } catch {
    // A container's user may have no name.
    return `uid ${process.getuid?.()}`;
  }
}

export function readActor(given: unknown): string {
  if (given === undefined) return systemUser();
  if (isPlainLine(given, 512)) return given;
  throw invalidOption('actor', 'one line of at most 512 characters', given);
}

export function readReason(given: unknown = 'unspecified'): number {
  if (given === 'certificateHold') {
    throw errorWith('INVALID_OPTION', 'A revocation is final, so its reason cannot be certificateHold.');
  }
  return REASON_CODES[choice('reason', given, FINAL_REASONS)];
}

/** In seconds, with any fraction. */
export function readDate(name: string, given: unknown): number {
  const time = types.isDate(given) ? given.getTime() : Number.NaN;
  if (Number.isNaN(time)) throw invalidOption(name, 'a valid Date', given);
  return time / 1000;
}

export function readPassphrase(given: unknown): Buffer {
  if (given === undefined)
    throw errorWith('PASSPHRASE_REQUIRED', "This needs the passphrase of the CA's keys.");
  if ((typeof given === 'string' || types.isUint8Array(given)) && given.length > 0) return Buffer.from(given);
  // The value is not shown: it may be the passphrase, in the wrong type.
  throw errorWith('INVALID_OPTION', 'passphrase must be a string or bytes, and not empty.');
}
