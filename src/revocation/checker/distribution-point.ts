import { CertpathError, type ErrorCode } from '../../base/errors.js';
import type { MemoryHandle } from '../../native/declarations.js';
import type { VerifyResult } from '../../verify/result.js';
import { TrustStore } from '../../verify/trust-store.js';
import type { Certificate } from '../../x509/certificate.js';
import { BYTES } from '../../x509/certificate-input.js';
import { Crl } from '../../x509/crl.js';
import { VerifyErrorCode } from '../../x509/error-codes.js';
import { CrlLedger, expiryOf } from '../crls/ledger.js';
import { badSignature, checkSignatures } from '../crls/signature.js';
import { Countdown, DownloadFailure, download, type Validators } from '../network/download.js';
import { SideVerifier } from '../side-verifier.js';
import type { RevocationFailureCode } from '../types.js';
import { type Failed, failed, isSilence, NOT_ASKED, type Question } from './answers.js';
import { type CheckerSettings, patienceOf, refreshTime } from './settings.js';

/** These are about the certificates, and the application's own verifier has ruled on them. */
const SETTLED = [
  VerifyErrorCode.CERT_HAS_EXPIRED,
  VerifyErrorCode.CERT_NOT_YET_VALID,
  VerifyErrorCode.UNHANDLED_CRITICAL_EXTENSION,
];

const CODE_OF: Partial<Record<ErrorCode, RevocationFailureCode>> = {
  CRL_BAD_SIGNATURE: 'UNTRUSTED_RESPONSE',
  CRL_SUPERSEDED: 'STALE_RESPONSE',
  CRL_NOT_CURRENT: 'STALE_RESPONSE',
  OVERLOADED: 'OVERLOADED',
  LIBCRYPTO_FAILED: 'OVERLOADED',
};

export interface PointContext {
  readonly settings: CheckerSettings;
  readonly signal: AbortSignal;
  readonly memory: MemoryHandle;
  readonly onRecovery: () => void;
}

/** What a point had after one download. It never changes, so a verification may use it at leisure. */
export interface Snapshot {
  readonly point: DistributionPoint;
  /** Signed by the issuer, but maybe expired. The newest is first. */
  readonly crls: readonly Crl[];
  readonly failure: Failed | undefined;
  readonly refreshAt: number;
  /** A download is under way, and was not waited for. */
  readonly isRefreshing?: boolean;
}

/** When a CRL stops being proof that what it does not list is good. */
export function endOf(crl: Crl, maxAge: number): number {
  return crl.nextUpdate ? expiryOf(crl) : crl.thisUpdate.getTime() + maxAge;
}

/** One address, as a source of one issuer's complete CRLs or of its deltas. */
export class DistributionPoint {
  readonly #ledger: CrlLedger;
  /** By the delta, or by the base where there is none. */
  readonly #verifiers = new WeakMap<Crl, { readonly base: Crl; readonly verifier: SideVerifier }>();
  #store: TrustStore | undefined;
  #validators: Validators | undefined;
  #snapshot: Snapshot = { point: this, crls: [], failure: NOT_ASKED, refreshAt: 0 };
  #loading: Promise<Snapshot> | undefined;
  /** Settles once the latest download is past our own queues. */
  #started = Promise.resolve();
  #downUntil = 0;
  #hastenedAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly url: string,
    private readonly kind: 'complete' | 'delta',
    private readonly issuer: Certificate,
    private readonly context: PointContext,
    private readonly onLoad: (point: DistributionPoint) => void,
  ) {
    this.#ledger = new CrlLedger(kind === 'delta');
  }

  get hasEntries(): boolean {
    return this.#snapshot.crls.some((crl) => crl.size > 0);
  }

  /** An estimate, in bytes. */
  get weight(): number {
    return this.#ledger.held.reduce((sum, { crl }) => sum + 8192 + 300 * crl.size, 16_384);
  }

  current(need: Question['need']): Snapshot | Promise<Snapshot> {
    const { settings } = this.context;
    const snapshot = this.#snapshot;
    const now = Date.now();
    if (now < snapshot.refreshAt || need === 'held') return snapshot;
    this.#loading ??= this.#load().finally(() => {
      this.#loading = undefined;
    });
    const loading = this.#loading;
    if (need === 'valid' && snapshot.crls.some((crl) => endOf(crl, settings.maxAge) > now)) {
      loading.catch(() => {});
      return { ...snapshot, isRefreshing: true };
    }
    if (now >= this.#downUntil) return loading;
    return new Promise((resolve, reject) => {
      const countdown = new Countdown(patienceOf(settings), () => resolve(snapshot));
      void this.#started.then(() => countdown.resume());
      void loading.then(resolve, reject).then(() => countdown.pause());
    });
  }

  /** Makes a download due, because base and delta do not fit. At most once in `retryInterval`. */
  hasten(): void {
    const now = Date.now();
    if (this.#snapshot.failure || now < this.#hastenedAt + this.context.settings.retryInterval) return;
    this.#hastenedAt = now;
    this.#validators = undefined;
    this.#snapshot = { ...this.#snapshot, refreshAt: now };
  }

  /** Trusts the issuer alone. */
  verify(certificate: Certificate, base: Crl, delta: Crl | undefined, now: number): Promise<VerifyResult> {
    let known = this.#verifiers.get(delta ?? base);
    if (known?.base !== base) {
      // `der` leaves out an anchor's trust settings, which are about the purpose of the chain.
      this.#store ??= new TrustStore(this.issuer.der);
      const verifier = new SideVerifier(this.#store, {
        // Without extended_crl, some libcrypto versions take a delta for a complete CRL.
        flags: ['partial_chain', 'crl_check', 'extended_crl', 'use_deltas'],
        crls: delta ? [base, delta] : [base],
        tolerate: SETTLED,
        memory: this.context.memory,
      });
      known = { base, verifier };
      this.#verifiers.set(delta ?? base, known);
    }
    return known.verifier.verify([certificate[BYTES]], now);
  }

  async #load(): Promise<Snapshot> {
    const { settings, signal, onRecovery } = this.context;
    const failure = await this.#fetch().catch(failureOf);
    signal.throwIfAborted();
    // They are not signed, and one that the server chokes on must not keep the next CRL away.
    if (failure) this.#validators = undefined;
    const { maxAge, retryInterval, rules } = settings;
    const now = Date.now();
    const crls = this.#ledger.held.map(({ crl }) => crl);
    const end = Math.min(...crls.map((crl) => endOf(crl, maxAge)).filter((one) => one > now));
    const isWell = !failure && Number.isFinite(end);
    const retryAt = failure?.code === 'OVERLOADED' ? now : Math.min(now + retryInterval, end);
    if (isWell && this.#downUntil > 0) onRecovery();
    // It outlasts the failure's own memory, so that the next try is not waited for in full.
    this.#downUntil = isSilence(failure) ? now + 2 * retryInterval + rules.crl.milliseconds : 0;
    this.#snapshot = {
      point: this,
      crls,
      failure,
      refreshAt: isWell ? refreshTime(settings, now, end) : retryAt,
    };
    this.onLoad(this);
    return this.#snapshot;
  }

  async #fetch(): Promise<undefined> {
    const { settings, signal } = this.context;
    const now = Date.now();
    // Once a CRL has run out, "not modified" is of no use, and may stem from a forged validator.
    const isCurrent = this.#ledger.held.every(({ crl }) => endOf(crl, settings.maxAge) > now);
    const known = isCurrent ? this.#validators : undefined;
    let onStart = (): void => {};
    this.#started = new Promise((resolve) => {
      onStart = resolve;
    });
    const { body, validators } = await download(this.url, settings.rules.crl, {
      validators: known,
      signal,
      onStart,
    });
    if (!body) return;
    const crls = await Crl.allFromAsync(body, { name: 'The download', signal });
    // Each one would cost a signature check, and RFC 5280 (4.2.1.13) asks for a single CRL.
    if (crls.length > 1) throw new DownloadFailure('BAD_RESPONSE', `it holds ${crls.length} CRLs, not one`);
    if (this.kind === 'delta' && crls[0]?.baseNumber === undefined)
      throw new DownloadFailure('BAD_RESPONSE', 'it is not a delta');
    for (const { crl, signers } of await checkSignatures(crls, [this.issuer])) {
      const refusal =
        signers.length > 0 ? this.#ledger.offer(crl, [this.issuer], Date.now()) : badSignature(crl);
      if (refusal) throw refusal;
    }
    this.#validators = validators;
  }
}

function failureOf(error: unknown): Failed {
  if (error instanceof DownloadFailure) return failed(error.kind, error.message);
  if (!(error instanceof CertpathError) || error.code === 'INVALID_STATE') throw error;
  return failed(
    CODE_OF[error.code] ?? 'BAD_RESPONSE',
    error.message.replace(/^The/, 'the').replace(/\.$/, ''),
  );
}
