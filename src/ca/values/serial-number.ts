import { randomBytes } from 'node:crypto';
import { errorWith } from '../../base/errors.js';
import { describe } from '../../base/options.js';

const SERIAL_BYTES = 16;

/** 126 random bits each. The first two bits make it positive and of one length. */
export function randomSerials(count: number): string[] {
  const bytes = randomBytes(count * SERIAL_BYTES);
  return Array.from({ length: count }, (_, index) => {
    const at = index * SERIAL_BYTES;
    bytes[at] = (bytes.readUInt8(at) & 0x3f) | 0x40;
    return bytes.toString('hex', at, at + SERIAL_BYTES).toUpperCase();
  });
}

/** Takes what OpenSSL and browsers print, and gives the form of `Certificate.serialNumber`. */
export function readSerial(given: unknown): string {
  const digits =
    typeof given === 'string' && given.length <= 256 ? given.trim().replace(/^(serial=|0x)|[: ]/gi, '') : '';
  if (!/^[\da-f]{1,128}$/i.test(digits)) {
    throw errorWith(
      'INVALID_ARGUMENT',
      `A serial number must be a string of hexadecimal digits, not ${describe(given)}.`,
    );
  }
  const short = digits.toUpperCase().replace(/^0+(?=.)/, '');
  return short.length % 2 === 0 ? short : `0${short}`;
}
