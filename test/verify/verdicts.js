import { CertpathError, libcrypto } from 'certpath';
import { expect } from 'vitest';
import { isAtLeast } from '../scenarios/versions.js';

/** Raw public keys and the code-signing purpose came with this version. */
export const hasOpenSsl32 = isAtLeast(libcrypto.version, '3.2');
export const hasOpenSsl4 = isAtLeast(libcrypto.version, '4.0');

export const placed = ({ name, depth }) => `${name} at ${depth}`;

/** `'ok'`, or such as `'CERT_REVOKED at 0'`. */
export const verdict = (result) => (result.ok ? 'ok' : placed(result.error));

export const names = (certificates) => certificates.map((certificate) => certificate.commonName);

/** Matches one of certpath's own errors. */
export const typedError = (code, text = '') =>
  expect.objectContaining({
    code,
    message: expect.stringContaining(text),
    name: expect.stringMatching(/.Error$/),
  });

/** The code of the typed error that `action` throws, for use where an assertion would be caught. */
export function codeThrownBy(action) {
  try {
    action();
  } catch (error) {
    if (error instanceof CertpathError) return error.code;
    throw error;
  }
  return undefined;
}

/** Runs one test body on both paths: `call(object, 'verify', ...)` takes `verifySync` or `verify`. */
export const MODES = [
  ['synchronous', async (object, method, ...args) => object[`${method}Sync`](...args)],
  ['asynchronous', (object, method, ...args) => object[method](...args)],
];
