import { CertpathError, errorWith } from '../../base/errors.js';
import { TrustStore } from '../../verify/trust-store.js';
import type { Verifier } from '../../verify/verifier.js';
import { type Certificate, parsedCertificate } from '../../x509/certificate.js';
import type { Crl } from '../../x509/crl.js';
import { verifyFlags } from '../../x509/flags.js';
import { announcesDelta, fitOf } from '../crls/deltas.js';
import { CrlLedger, expiryOf } from '../crls/ledger.js';
import { shownAddress } from '../network/download.js';
import type { Feed, Problem, Role } from './feed.js';
import { Signers } from './signers.js';

export function isSameList<T>(a: readonly T[], b: readonly T[]): boolean {
  return a.length === b.length && a.every((item, index) => item === b[index]);
}

function missingDelta(base: Crl, usable: readonly Crl[]): CertpathError | undefined {
  if (base.baseNumber !== undefined || !announcesDelta(base)) return undefined;
  if (usable.some((crl) => ['applies', 'merged'].includes(fitOf(crl, base)))) return undefined;
  const url = base.deltaUrls.find((one) => /^https?:/i.test(one));
  return errorWith(
    'CRL_NOT_CURRENT',
    `The CRL of ${base.issuer} has a delta CRL that is not in force, so later revocations are missed. ` +
      `Add ${url ? shownAddress(url) : 'the delta'} to \`crls\`, and give the verifier the flags use_deltas and extended_crl.`,
  );
}

/** Turns what the feeds hold into the trust and CRLs that the verifier should have. */
export class Holdings {
  readonly #ledger: CrlLedger;
  readonly #untrusted: readonly Certificate[];
  /** Those of the verifier's own CRLs that the ledger cannot place yet. They stay in force, as they were given. */
  #inherited: readonly Crl[];
  #anchors: readonly Certificate[] = [];
  #store: TrustStore | undefined;
  #signers: Signers | undefined;

  constructor(
    private readonly feeds: readonly Feed[],
    private readonly verifier: Verifier,
  ) {
    const { settings, crls = [] } = verifier.inForce;
    const flags = verifyFlags.fromBits(settings.parameters.flags ?? 0);
    this.#ledger = new CrlLedger(flags.includes('use_deltas') && flags.includes('extended_crl'));
    this.#untrusted = settings.untrusted.map(parsedCertificate);
    this.#inherited = crls;
  }

  /** The same object while nothing has changed. Undefined unless some watched trust has loaded. */
  async trust(): Promise<TrustStore | undefined> {
    const anchors = this.#feeds('trust').flatMap((feed) => feed.certificates);
    if (!isSameList(anchors, this.#anchors)) {
      const store = await TrustStore.fromAsync(anchors, { name: 'trust' });
      // It may be what turns some certificates away.
      this.#store = store.setVerifyCallback(this.verifier.inForce.store.verifyCallback);
      this.#anchors = anchors;
    }
    return this.#store;
  }

  /** The CRLs to use under this trust. It also sets each feed's `refusals` and `gaps`. */
  async crls(store: TrustStore): Promise<Crl[]> {
    const signers = this.#signersFor(store);
    const offers = this.#feeds('crls').map((feed) => [feed, feed.crls, feed.digest] as const);
    const findings = await signers.identify([...this.#inherited, ...offers.flatMap(([, crls]) => crls)]);
    const now = Date.now();
    this.#inherited = this.#inherited.filter((crl) => {
      const finding = findings.get(crl);
      if (!finding || finding instanceof CertpathError) return finding?.code !== 'CRL_BAD_SIGNATURE';
      this.#ledger.offer(crl, finding, now);
      return crl.thisUpdate.getTime() > now;
    });
    const refusals = new Map<Crl, CertpathError | undefined>();
    // Complete CRLs go first, because a delta is refused while its base has not arrived.
    const isDelta = (crl: Crl): number => Number(crl.baseNumber !== undefined);
    for (const crl of offers.flatMap(([, crls]) => crls).sort((a, b) => isDelta(a) - isDelta(b))) {
      const finding = findings.get(crl);
      refusals.set(
        crl,
        finding instanceof CertpathError ? finding : finding && this.#ledger.offer(crl, finding, now),
      );
    }
    const usable: Crl[] = [];
    for (const { crl, path } of this.#ledger.held) {
      // That of a CA which has left the trust is kept in case it returns, but must not shadow a namesake's.
      if (await signers.trusts(path)) usable.push(crl);
      else if (expiryOf(crl) <= now) this.#ledger.drop(crl);
    }
    // Until every source has been tried, a delta may be on its way.
    const isComplete = this.feeds.every(({ isTried }) => isTried);
    for (const [feed, crls, digest] of offers) {
      const problems = (errorOf: (crl: Crl) => CertpathError | undefined): Problem[] =>
        crls.flatMap((crl) => {
          const error = errorOf(crl);
          return error ? { error: errorWith(error.code, `${feed.name}: ${error.message}`), digest } : [];
        });
      feed.refusals = problems((crl) => refusals.get(crl));
      feed.gaps = problems((crl) =>
        isComplete && usable.includes(crl) ? missingDelta(crl, usable) : undefined,
      );
    }
    return [...usable, ...this.#inherited];
  }

  #feeds(role: Role): Feed[] {
    return this.feeds.filter((feed) => feed.role === role);
  }

  #signersFor(store: TrustStore): Signers {
    const intermediates = [
      ...this.#feeds('intermediates').flatMap((feed) => feed.certificates),
      ...this.#untrusted,
    ];
    const known = this.#signers;
    if (
      known?.store === store &&
      known.revision === store.revision &&
      isSameList(known.intermediates, intermediates)
    ) {
      return known;
    }
    this.#signers = new Signers(store, intermediates);
    return this.#signers;
  }
}
