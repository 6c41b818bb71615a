import type { KeyObject } from 'node:crypto';
import { errorWith } from '../base/errors.js';
import { DEFAULT_LIMITS } from '../base/limits.js';
import { integerOption, invalidOption } from '../base/options.js';
import { addon } from '../native/addon.js';
import { fromBinary } from '../native/binary.js';
import type { ContextHandle } from '../native/declarations.js';
import type { CertificateInput } from '../x509/certificate.js';
import { Certificate, parsedCertificate } from '../x509/certificate.js';
import { BYTES, usingCertificates } from '../x509/certificate-input.js';
import { describeParameters, type VerifyParameters } from './parameters.js';
import { type PolicySet, policySetOf } from './result.js';

function wholeNumber(name: string, value: unknown): number {
  const number = integerOption(name, value, 0);
  if (number === undefined) throw invalidOption(name, 'a number', value);
  return number;
}

/** The state of a verification. What a callback is given works only until that callback has answered. */
export abstract class ContextView {
  /** @internal Throws when the context may not be used now. */
  abstract get handle(): ContextHandle;

  /** The latest error, a `VerifyErrorCode`. It stays set after it has been waived. */
  get error(): number {
    return addon.contextState(this.handle)[0];
  }

  set error(code: number) {
    addon.contextSetError(this.handle, wholeNumber('error', code));
  }

  /** libcrypto's words for `error`. */
  get errorMessage(): string {
    return addon.errorText(this.error);
  }

  get errorDepth(): number {
    return addon.contextState(this.handle)[1];
  }

  set errorDepth(depth: number) {
    addon.contextSetErrorDepth(this.handle, wholeNumber('errorDepth', depth));
  }

  /** The certificate that `error`, or the callback's call, is about. */
  get currentCertificate(): Certificate | undefined {
    return this.#certificates('current')[0];
  }

  set currentCertificate(certificate: CertificateInput | undefined) {
    const bytes = certificate === undefined ? undefined : new Certificate(certificate)[BYTES];
    addon.contextSetCurrentCertificate(this.handle, bytes);
  }

  get target(): Certificate | undefined {
    return this.#certificates('target')[0];
  }

  get rawPublicKey(): KeyObject | undefined {
    const der = addon.contextRawKey(this.handle);
    if (der === undefined) return undefined;
    return process
      .getBuiltinModule('node:crypto')
      .createPublicKey({ key: fromBinary(der), format: 'der', type: 'spki' });
  }

  get untrusted(): readonly Certificate[] {
    return this.#certificates('untrusted');
  }

  /** As far as it has been built. It is valid only after a verification has succeeded. */
  get chain(): readonly Certificate[] {
    return this.#certificates('chain');
  }

  /** A verify callback cannot set it. Set before a verification, it makes that fail. */
  set chain(certificates: CertificateInput) {
    usingCertificates(certificates, 'chain', DEFAULT_LIMITS, (list) =>
      addon.contextSetChain(this.handle, list),
    );
  }

  /** How many at the start of `chain` did not come from the trusted ones. */
  get untrustedCount(): number {
    return addon.contextState(this.handle)[2];
  }

  /** True while a callback is asked about the chain of a CRL's signer, and not the target's. */
  get inCrlPath(): boolean {
    return addon.contextState(this.handle)[3];
  }

  /** Undefined unless policies are checked. It is complete from the callback's call with `ok` 2. */
  get policies(): PolicySet | undefined {
    return policySetOf(addon.contextPolicies(this.handle));
  }

  /** A copy, without the purpose, the trust id and the policies. */
  get parameters(): VerifyParameters {
    return describeParameters(addon.contextParameters(this.handle));
  }

  #certificates(which: 'target' | 'current' | 'chain' | 'untrusted'): Certificate[] {
    return addon.contextCertificates(this.handle, which).map(parsedCertificate);
  }
}

/** What a callback gets. */
export class LentView extends ContextView {
  #handle: ContextHandle | undefined;

  constructor(handle: ContextHandle) {
    super();
    this.#handle = handle;
  }

  /** @internal */
  get handle(): ContextHandle {
    if (this.#handle) return this.#handle;
    throw errorWith(
      'INVALID_STATE',
      'This context was for one call of a callback, which is over. Copy what you need during the call.',
    );
  }

  /** @internal */
  expire(): void {
    this.#handle = undefined;
  }
}

/**
 * Called with `ok` 0 for an error, 1 for each certificate that has passed, and 2 when policies have
 * been processed under `policy_print`. `true` goes on and `false` stops with a rejection, so `ok !== 0`
 * changes nothing, and a plain `true` accepts any certificate at all. Only asynchronous verification
 * waits for a promise.
 */
export type VerifyCallback = (ok: 0 | 1 | 2, context: ContextView) => boolean | PromiseLike<boolean>;

/**
 * Takes the place of libcrypto's check of signatures and dates, which `verifyByDefault` makes. In an
 * asynchronous verification that returns a promise, so return it or await it.
 */
export type VerifyFunction = (
  context: ContextView,
  verifyByDefault: () => boolean | Promise<boolean>,
) => boolean | PromiseLike<boolean>;
