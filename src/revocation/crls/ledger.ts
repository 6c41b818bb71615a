import { type CertpathError, errorWith } from '../../base/errors.js';
import type { Certificate } from '../../x509/certificate.js';
import type { Crl } from '../../x509/crl.js';
import { digestOf, keyDigestOf } from '../digests.js';
import { AUTHORITY_KEY_ID, fitOf, ISSUING_DISTRIBUTION_POINT } from './deltas.js';

const DELTA_INDICATOR = '2.5.29.27';
/** Any other critical extension makes libcrypto reject every certificate that the CRL covers. */
const MAY_BE_CRITICAL = [DELTA_INDICATOR, ISSUING_DISTRIBUTION_POINT, AUTHORITY_KEY_ID];

/** A CRL's signer, and then the signer's own chain. */
export type SignerPath = readonly [Certificate, ...Certificate[]];

export interface Held {
  readonly crl: Crl;
  readonly path: SignerPath;
}

type Edition = Pick<Crl, 'number' | 'thisUpdate' | 'size'>;

/** Below zero when `a` is the older. Of twins from one second, the one that revokes less is. */
function compareEditions(a: Edition, b: Edition): number {
  if (a.number !== undefined && b.number !== undefined && a.number !== b.number)
    return a.number < b.number ? -1 : 1;
  return a.thisUpdate.getTime() - b.thisUpdate.getTime() || a.size - b.size;
}

function editionText({ number, thisUpdate }: Edition): string {
  return `${number === undefined ? '' : `number ${number}, `}${thisUpdate.toISOString()}`;
}

export function expiryOf(crl: Crl): number {
  return crl.nextUpdate?.getTime() ?? Number.POSITIVE_INFINITY;
}

/** CRLs succeed each other only within one signing key, name and scope (RFC 5280, 5.2.3). */
function seriesOf(crl: Crl, signer: Certificate): string {
  const scope = crl.extensions.find(({ oid }) => oid === ISSUING_DISTRIBUTION_POINT)?.value ?? '';
  return digestOf(
    keyDigestOf(signer),
    crl.issuer,
    scope,
    crl.baseNumber === undefined ? 'complete' : 'delta',
  );
}

/** The latest good CRL of each series. */
export class CrlLedger {
  readonly #held = new Map<string, Held>();
  // These outlast the CRLs, so that a CA which leaves the trust and returns cannot be rolled back.
  readonly #latest = new Map<string, Edition>();

  /** Unless deltas are asked for they are refused: some libcrypto versions take one for a complete CRL. */
  constructor(private readonly allowDeltas: boolean) {}

  /** Newest first, because libcrypto takes the first of two that it ranks alike. */
  get held(): Held[] {
    return [...this.#held.values()].sort((a, b) => compareEditions(b.crl, a.crl));
  }

  /**
   * The caller has checked the signature. Returns what is wrong, if anything. An expired CRL is
   * taken where there is no current one, since what it revokes is still revoked.
   */
  offer(crl: Crl, path: SignerPath, now: number): CertpathError | undefined {
    const name = `The CRL of ${crl.issuer}`;
    const flaw = this.#flawOf(crl);
    if (flaw) return errorWith('INVALID_CRL', `${name} ${flaw}.`);
    const { number, thisUpdate, size } = crl;
    if (thisUpdate.getTime() > now) {
      return errorWith('CRL_NOT_CURRENT', `${name} is not valid until ${thisUpdate.toISOString()}.`);
    }
    const series = seriesOf(crl, path[0]);
    const latest = this.#latest.get(series);
    if (latest && compareEditions(crl, latest) < 0) {
      return errorWith(
        'CRL_SUPERSEDED',
        `${name} (${editionText(crl)}) is older than one seen before (${editionText(latest)}).`,
      );
    }
    // libcrypto would pass over it, and what the delta in hand revokes would be lost.
    if (crl.baseNumber !== undefined && this.held.some((held) => fitOf(crl, held.crl) === 'ahead')) {
      return errorWith(
        'CRL_NOT_CURRENT',
        `${name} is a delta for the complete CRL number ${crl.baseNumber}, which has not arrived.`,
      );
    }
    const hasExpired = expiryOf(crl) <= now;
    const held = this.#held.get(series);
    if (!hasExpired || !held || expiryOf(held.crl) <= now) {
      this.#held.set(series, { crl, path });
      this.#latest.set(series, { number, thisUpdate, size });
    }
    return hasExpired
      ? errorWith('CRL_NOT_CURRENT', `${name} expired at ${crl.nextUpdate?.toISOString()}.`)
      : undefined;
  }

  drop(crl: Crl): void {
    for (const [series, held] of this.#held) if (held.crl === crl) this.#held.delete(series);
  }

  #flawOf(crl: Crl): string | undefined {
    if (Number.isNaN(crl.thisUpdate.getTime()) || Number.isNaN(expiryOf(crl))) return 'has a malformed date';
    const { extensions } = crl;
    if (!this.allowDeltas && extensions.some(({ oid }) => oid === DELTA_INDICATOR))
      return 'is a delta, and not a complete CRL';
    const unknown = extensions.find(({ oid, critical }) => critical && !MAY_BE_CRITICAL.includes(oid));
    return unknown && `has the critical extension ${unknown.name}, which libcrypto does not handle`;
  }
}
