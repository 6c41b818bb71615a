import type { KeyObject } from 'node:crypto';
import { errorWith } from '../base/errors.js';
import { type Limits, readLimits } from '../base/limits.js';
import {
  checkOptionNames,
  functionOption,
  integerOption,
  type Optional,
  signalOption,
  textOption,
} from '../base/options.js';
import { type Content, read } from '../input/read.js';
import { addon } from '../native/addon.js';
import type { Binary, ContextHandle, Outcome } from '../native/declarations.js';
import type { CertificateInput } from '../x509/certificate.js';
import { usingCertificates, usingPeerCertificates } from '../x509/certificate-input.js';
import { type CrlInput, readCrls } from '../x509/crl.js';
import {
  type Profile,
  type Purpose,
  profileName,
  purposeNumber,
  type TrustId,
  trustNumber,
} from '../x509/purposes.js';
import { ContextView, type VerifyCallback, type VerifyFunction } from './context-view.js';
import { type Conversation, converse, converseSync, DEFAULT_CALLBACK_TIMEOUT } from './conversation.js';
import { Recipe, type Step } from './evidence.js';
import { PARAMETER_NAMES, readParameters, type VerifyParameters } from './parameters.js';
import { resultOf, type VerifyResult } from './result.js';
import { bundleLength, checkTargetOrder } from './target-order.js';
import { type TrustStore, trustStoreOf } from './trust-store.js';

export type StoreContextOptions = Optional<{
  /** As in `X509_STORE_CTX_new_ex`. It applies only to what libcrypto loads from folders, so it cannot enforce FIPS. */
  propertyQuery: string;
  /** Milliseconds that one call of a callback may take in an asynchronous run; 30,000 by default. */
  callbackTimeout: number;
  limits: Optional<Limits>;
}>;

export type PublicKeyInput = KeyObject | Content;
type Trust = TrustStore | CertificateInput | null | undefined;
type RunOptions = Optional<{ signal: AbortSignal }>;

const OPTIONS = new Set(['propertyQuery', 'callbackTimeout', 'limits']);
const RUN_OPTIONS = new Set(['signal']);
const PARAMETERS = new Set(PARAMETER_NAMES);

/**
 * OpenSSL's `X509_STORE_CTX`, step by step and with no shortcut. Like the original it checks nothing
 * that it is not told to: no purpose, and no CRL without a flag. Most programs want a `Verifier`.
 */
export class StoreContext extends ContextView {
  readonly #propertyQuery: string | undefined;
  readonly #timeout: number;
  readonly #limits: Limits;
  #handle: ContextHandle | undefined;
  #recipe: Recipe | undefined;
  /** What followed the target in its input. */
  #sent: readonly Binary[] = [];
  /** The target, and those of `#sent` whose order is the caller's. */
  #bundle: readonly Binary[] = [];
  #untrusted: readonly Binary[] = [];
  #phase: 'ready' | 'running' | 'used' = 'ready';
  #callback: VerifyCallback | undefined;
  #verify: VerifyFunction | undefined;

  constructor(options: StoreContextOptions = {}) {
    super();
    checkOptionNames(options, OPTIONS, 'StoreContext');
    this.#propertyQuery = textOption('propertyQuery', options.propertyQuery);
    this.#timeout = integerOption('callbackTimeout', options.callbackTimeout, 1) ?? DEFAULT_CALLBACK_TIMEOUT;
    this.#limits = readLimits(options.limits);
  }

  /** @internal */
  get handle(): ContextHandle {
    if (this.#handle) return this.#handle;
    throw errorWith('INVALID_STATE', 'The context is not set up. Call init() first.');
  }

  /** Prepares one verification. It forgets all earlier settings, and takes the store's callback. */
  init(trust?: Trust, target?: CertificateInput | null, untrusted?: CertificateInput | null): this {
    this.#open(trust, undefined);
    try {
      if (target !== undefined && target !== null) this.setTarget(target);
      if (untrusted !== undefined && untrusted !== null) this.setUntrusted(untrusted);
    } catch (error) {
      this.dispose();
      throw error;
    }
    return this;
  }

  /** Needs OpenSSL 3.2. A raw key is untrusted (error 95) unless a callback says otherwise. */
  initRawPublicKey(trust: Trust, key: PublicKeyInput): this {
    this.dispose();
    this.#open(trust, this.#keyBytes(key));
    return this;
  }

  /** Of a bundle or a linked Node object, the first is the target, and the rest join the untrusted. */
  setTarget(certificate: CertificateInput): this {
    const reading = { source: 'The target', limits: this.#limits, leafFirst: true };
    return usingPeerCertificates(certificate, reading, ([target, ...sent]) => {
      if (target === undefined) throw errorWith('INVALID_ARGUMENT', 'The target holds no certificate.');
      // A call that throws must change nothing.
      for (const bytes of sent) addon.checkCertificate(bytes);
      const bundle = [target, ...sent].slice(0, bundleLength(certificate, sent.length + 1));
      checkTargetOrder([...bundle, ...this.#untrusted], bundle.length);
      this.#take(['contextSetTarget', target]);
      if (sent.length + this.#sent.length > 0)
        this.#take(['contextSetUntrusted', [...sent, ...this.#untrusted]]);
      this.#sent = sent;
      this.#bundle = bundle;
      return this;
    });
  }

  /** Needs OpenSSL 3.2. The target certificate is then ignored. */
  setRawPublicKey(key: PublicKeyInput): this {
    return this.#take(['contextSetRawKey', this.#keyBytes(key)]);
  }

  setUntrusted(certificates: CertificateInput): this {
    // With no verifier to hold them, an application's whole pool of intermediates comes this way too.
    const limits = { ...this.#limits, peerCertificates: Number.POSITIVE_INFINITY };
    return usingPeerCertificates(certificates, { source: 'untrusted', limits }, (list) => {
      checkTargetOrder([...this.#bundle, ...list], this.#bundle.length);
      this.#take(['contextSetUntrusted', [...this.#sent, ...list]]);
      this.#untrusted = list;
      return this;
    });
  }

  /** Trusts these instead of the store's certificates. The check of a separate CRL signer still uses the store. */
  setTrustedStack(certificates: CertificateInput): this {
    return usingCertificates(certificates, 'The trusted stack', this.#limits, (list) =>
      this.#take(['contextSetTrustedStack', list]),
    );
  }

  /** They are used only with the flag `crl_check` or `crl_check_all`. */
  setCrls(crls: CrlInput): this {
    const context = this.#ready();
    const list = readCrls(crls, 'crls', this.#limits);
    addon.contextSetCrls(
      context,
      list.map((crl) => crl.handle),
    );
    this.#recipe?.noteCrls(list);
    return this;
  }

  /** Flags are added; any other value replaces the earlier one. Unlike `setPurpose`, `purpose` sets no trust id. */
  setParameters(parameters: VerifyParameters): this {
    checkOptionNames(parameters, PARAMETERS, 'setParameters()');
    return this.#take(['contextSetParameters', readParameters(parameters)]);
  }

  /** Takes from the profile whatever is not set yet. */
  setDefault(profile: Profile): this {
    return this.#take(['contextSetDefault', profileName(profile)]);
  }

  /** Sets the purpose and its trust id, each only if it is not set yet. */
  setPurpose(purpose: Purpose): this {
    return this.#take(['contextPurposeInherit', 0, purposeNumber(purpose), 0]);
  }

  /** Has no effect if the trust id is set already, so call it before `setPurpose`. */
  setTrust(trust: TrustId): this {
    return this.#take(['contextPurposeInherit', 0, 0, trustNumber(trust)]);
  }

  /** `setPurpose` and `setTrust` at once. `defaultPurpose` stands in for a purpose that is absent or has no trust id. */
  purposeInherit(defaultPurpose?: Purpose, purpose?: Purpose, trust?: TrustId): this {
    const number = (given: Purpose | undefined): number => (given === undefined ? 0 : purposeNumber(given));
    return this.#take([
      'contextPurposeInherit',
      number(defaultPurpose),
      number(purpose),
      trust === undefined ? 0 : trustNumber(trust),
    ]);
  }

  get verifyCallback(): VerifyCallback | undefined {
    return this.#callback;
  }

  setVerifyCallback(callback: VerifyCallback | undefined): this {
    this.#ready();
    this.#callback = functionOption('callback', callback);
    return this;
  }

  /** Replaces the check of signatures and dates. One that does not call the default accepts forgeries. */
  setVerifyFunction(verify: VerifyFunction | undefined): this {
    this.#ready();
    this.#verify = functionOption('verify', verify);
    return this;
  }

  /** `X509_verify_cert`, on a thread. */
  verifyCert(options?: RunOptions): Promise<VerifyResult> {
    return this.#run(false, options);
  }

  verifyCertSync(...none: []): VerifyResult {
    return this.#runSync(false, none);
  }

  /** `X509_STORE_CTX_verify`, on a thread: with no target, it takes the first untrusted certificate. */
  verify(options?: RunOptions): Promise<VerifyResult> {
    return this.#run(true, options);
  }

  verifySync(...none: []): VerifyResult {
    return this.#runSync(true, none);
  }

  /** Frees the native memory now, and not at some later garbage collection. `init` makes it usable again. */
  dispose(): void {
    this.#checkNotRunning();
    if (this.#handle) addon.contextDispose(this.#handle);
    this.#handle = undefined;
    this.#recipe = undefined;
    this.#sent = [];
    this.#bundle = [];
    this.#untrusted = [];
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  #open(trust: Trust, rawKey: Uint8Array | undefined): void {
    this.dispose();
    const store = trustStoreOf(trust ?? [], this.#limits);
    this.#handle = addon.newContext(store.handle, this.#propertyQuery, rawKey);
    this.#recipe = new Recipe(store, this.#propertyQuery, rawKey);
    this.#phase = 'ready';
    this.#callback = store.verifyCallback;
    this.#verify = undefined;
  }

  #checkNotRunning(): void {
    if (this.#phase === 'running')
      throw errorWith('INVALID_STATE', 'The context is in the middle of a verification.');
  }

  #ready(): ContextHandle {
    this.#checkNotRunning();
    if (this.#phase === 'used')
      throw errorWith('INVALID_STATE', 'A context serves one verification. Call init() again.');
    return this.handle;
  }

  #take(step: Step): this {
    const context = this.#ready();
    this.#recipe?.take(context, step);
    return this;
  }

  #keyBytes(key: PublicKeyInput): Buffer {
    if (process.getBuiltinModule('node:util').types.isKeyObject(key) && key.type === 'public') {
      return key.export({ format: 'der', type: 'spki' });
    }
    const [only, ...others] = read(key, { wanted: ['publicKey'], source: 'The key', limits: this.#limits });
    if (only && others.length === 0) return Buffer.from(only.der);
    throw errorWith('INVALID_ARGUMENT', `Expected one public key, not ${others.length + 1}.`);
  }

  #begin(firstUntrusted: boolean): Conversation {
    const handle = this.#ready();
    this.#phase = 'running';
    return { handle, firstUntrusted, callback: this.#callback, verify: this.#verify };
  }

  #conclude(conversation: Conversation, outcome: Outcome): VerifyResult {
    const result = resultOf(outcome);
    if (!result.ok) this.#recipe?.keepEvidence(result, conversation);
    return result;
  }

  #runSync(firstUntrusted: boolean, given: readonly unknown[]): VerifyResult {
    // A Verifier's method of the same name takes a target and expectations, which must not go unchecked.
    if (given.some((argument) => argument !== undefined)) {
      throw errorWith(
        'INVALID_ARGUMENT',
        'A synchronous run of a context takes no arguments. Use setTarget() and setParameters().',
      );
    }
    const conversation = this.#begin(firstUntrusted);
    try {
      return this.#conclude(conversation, converseSync(conversation));
    } finally {
      this.#phase = 'used';
    }
  }

  async #run(firstUntrusted: boolean, options: RunOptions = {}): Promise<VerifyResult> {
    checkOptionNames(options, RUN_OPTIONS, 'verify()');
    signalOption(options.signal)?.throwIfAborted();
    const conversation = this.#begin(firstUntrusted);
    try {
      return this.#conclude(conversation, await converse(conversation, this.#timeout, options.signal));
    } finally {
      this.#phase = 'used';
    }
  }
}
