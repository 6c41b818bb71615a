import { LRUCache } from 'lru-cache';
import { addon } from '../../native/addon.js';
import type { Certificate } from '../../x509/certificate.js';
import type { Crl } from '../../x509/crl.js';
import { urisAmong } from '../../x509/names.js';
import { announcesDelta, fitOf } from '../crls/deltas.js';
import { contentDigestOf, digestOf } from '../digests.js';
import { shownAddress } from '../network/download.js';
import {
  type Answer,
  type Failed,
  failed,
  type Question,
  type Revoked,
  type Source,
  usableAddresses,
} from './answers.js';
import { DistributionPoint, endOf, type PointContext, type Snapshot } from './distribution-point.js';
import { Traces } from './known-revocations.js';
import type { CheckerSettings } from './settings.js';

const CACHE_BYTES = 512 * 2 ** 20;

/** What the delta addresses have for one base. */
interface Deltas {
  /** The newest that is current, and that applies to the base or is merged into it. */
  readonly usable: Crl | undefined;
  /** All that the issuer has signed and the base has not overtaken, usable or not. */
  readonly later: readonly Crl[];
  readonly failure: Failed | undefined;
  readonly refreshAt: number;
}

const NO_DELTAS: Deltas = {
  usable: undefined,
  later: [],
  failure: undefined,
  refreshAt: Number.POSITIVE_INFINITY,
};

const BASE_IS_BEHIND = failed('STALE_RESPONSE', 'its delta CRL adds to a newer CRL than the one published');
const MISFITS = {
  ahead: BASE_IS_BEHIND,
  unrelated: failed('UNTRUSTED_RESPONSE', 'it does not belong to the base CRL'),
  expired: failed('STALE_RESPONSE', 'it has expired, or has no nextUpdate and is older than maxAge'),
};

export class CrlSource implements Source {
  readonly #context: PointContext;
  readonly #evicted = new Traces();
  readonly #points = new LRUCache<string, DistributionPoint>({
    max: 4096,
    maxSize: CACHE_BYTES,
    dispose: (point, key, why) => {
      if (why === 'evict' && point.hasEntries) this.#evicted.add(key);
    },
  });

  constructor(settings: CheckerSettings, signal: AbortSignal, onRecovery: () => void) {
    this.#context = { settings, signal, onRecovery, memory: addon.newMemory() };
    signal.addEventListener('abort', () => this.#points.clear());
  }

  addressesIn(certificate: Certificate): readonly string[] {
    return certificate.crlUrls;
  }

  async ask(url: string, question: Question): Promise<Answer> {
    const snapshot = await this.#snapshotOf(url, 'complete', question);
    const answer = await this.#answerFrom(snapshot, question);
    if (answer.status !== 'failed' || question.need === 'held') return answer;
    // What is in hand has not served, so the downloads that are due are waited for after all.
    const latest = { ...question, need: 'latest' } as const;
    const isBehind = answer === BASE_IS_BEHIND;
    if (!isBehind && !snapshot.isRefreshing) return answer;
    const next = await this.#snapshotOf(url, 'complete', latest, isBehind);
    const second = await this.#answerFrom(next, latest);
    return second === BASE_IS_BEHIND ? (next.failure ?? second) : second;
  }

  /** An address has several CRLs only if their scope has changed. The newest that covers the certificate speaks. */
  async #answerFrom(snapshot: Snapshot, question: Question): Promise<Answer> {
    let answer: Answer | undefined;
    for (const base of snapshot.crls.toSorted((a, b) => +b.thisUpdate - +a.thisUpdate)) {
      const next = await this.#judge(base, snapshot, question);
      if (next?.status === 'revoked' && next.reason !== 'certificateHold') return next;
      answer ??= next;
    }
    return (
      answer ??
      snapshot.failure ??
      failed('UNTRUSTED_RESPONSE', 'the CRL is refused: it does not cover the certificate')
    );
  }

  /** Undefined if the certificate is not in the CRL's scope. */
  async #judge(base: Crl, snapshot: Snapshot, question: Question): Promise<Answer | undefined> {
    const { certificate } = question;
    const hasDeltas = announcesDelta(base) || announcesDelta(certificate);
    const { usable, later, ...deltas } = hasDeltas ? await this.#deltasFor(base, question) : NO_DELTAS;
    const applied = usable && later.includes(usable) ? usable : undefined;
    const now = Date.now();
    const result = await snapshot.point.verify(certificate, base, applied, now);
    const errors = result.ok ? [] : result.errors.map(({ name }) => name);
    const refreshAt = Math.min(snapshot.refreshAt, deltas.refreshAt);
    // The signatures have been checked, so a listing counts even if its CRL has expired or lacks its base.
    // libcrypto passes over a delta if an unknown critical extension stands before the pointer to it.
    const listed = errors.includes('CERT_REVOKED') ? [...later, base] : later;
    const revoked = listing(listed, certificate, refreshAt);
    if (revoked) return revoked;
    if (errors.includes('DIFFERENT_CRL_SCOPE') || errors.includes('UNABLE_TO_GET_CRL')) return undefined;
    if (!result.ok) {
      if (errors.includes('OUT_OF_MEM')) return failed('OVERLOADED', result.error.message);
      const code = result.error.name === 'CRL_HAS_EXPIRED' ? 'STALE_RESPONSE' : 'UNTRUSTED_RESPONSE';
      return snapshot.failure ?? failed(code, `the CRL is refused: ${result.error.message}`);
    }
    if (!usable && deltas.failure) return deltas.failure;
    const used = usable ? [base, usable] : [base];
    const validUntil = Math.min(...used.map((crl) => endOf(crl, this.#context.settings.maxAge)));
    if (validUntil <= now) {
      return (
        snapshot.failure ??
        failed('STALE_RESPONSE', 'the CRL has expired, or has no nextUpdate and is older than maxAge')
      );
    }
    return {
      status: 'good',
      asOf: (applied ?? base).thisUpdate.getTime(),
      validUntil,
      refreshAt: Math.min(refreshAt, validUntil),
      despite: snapshot.failure ?? deltas.failure,
    };
  }

  async #deltasFor(base: Crl, question: Question): Promise<Deltas> {
    const urls = usableAddresses([
      ...base.deltaUrls,
      ...urisAmong(question.certificate.fields.deltaCrlPoints.flat()),
    ]);
    let usable: Crl | undefined;
    let refreshAt = Number.POSITIVE_INFINITY;
    const later: Crl[] = [];
    const failures: Failed[] = [];
    for (const url of urls) {
      const need = usable && question.need === 'valid' ? 'held' : question.need;
      let snapshot = await this.#snapshotOf(url, 'delta', { ...question, need });
      const fits = (crl: Crl): boolean => !this.#misfitOf(crl, base);
      if (need !== 'held' && !snapshot.crls.some(fits)) {
        snapshot = await this.#snapshotOf(url, 'delta', { ...question, need: 'latest' }, true);
      }
      refreshAt = Math.min(refreshAt, snapshot.refreshAt);
      later.push(...snapshot.crls.filter((crl) => ['applies', 'ahead'].includes(fitOf(crl, base))));
      // The ledger has the newest first. A mirror that lags must not roll back another's delta.
      const found = snapshot.crls.find(fits);
      if (found && (!usable || (found.number ?? 0n) > (usable.number ?? 0n))) usable = found;
      const [newest] = snapshot.crls;
      const failure = snapshot.failure ?? (found ? undefined : newest && this.#misfitOf(newest, base));
      // With no failure there is a delta that fits, because a point that has none has failed.
      if (!failure) break;
      failures.push(
        failure === BASE_IS_BEHIND
          ? failure
          : failed(failure.code, `its delta CRL at ${shownAddress(url)}: ${failure.message}`),
      );
    }
    const failure =
      usable && failures.length < urls.length
        ? undefined
        : (failures.find(({ code }) => code === 'OVERLOADED') ??
          failures.find((one) => one === BASE_IS_BEHIND) ??
          failures[0] ??
          failed('NO_ADDRESS', 'it needs a delta CRL, which has no http address'));
    const least = usable?.number ?? 0n;
    return { usable, later: later.filter(({ number = 0n }) => number >= least), failure, refreshAt };
  }

  #misfitOf(delta: Crl, base: Crl): Failed | undefined {
    const fit = fitOf(delta, base);
    if (fit === 'ahead' || fit === 'unrelated') return MISFITS[fit];
    return endOf(delta, this.#context.settings.maxAge) > Date.now() ? undefined : MISFITS.expired;
  }

  async #snapshotOf(
    url: string,
    kind: 'complete' | 'delta',
    { issuer, need }: Question,
    hasten = false,
  ): Promise<Snapshot> {
    const key = digestOf(url, kind, contentDigestOf(issuer));
    let point = this.#points.get(key);
    if (!point) {
      point = new DistributionPoint(url, kind, issuer, this.#context, (loaded) => this.#keep(key, loaded));
      this.#keep(key, point);
    }
    if (hasten) point.hasten();
    const snapshot = await point.current(need);
    this.#context.signal.throwIfAborted();
    if (snapshot.crls.length > 0 || !this.#evicted.has(key)) return snapshot;
    const message = `its last CRL was pushed out of the cache, and ${snapshot.failure?.message}`;
    return { ...snapshot, failure: failed('OVERLOADED', message) };
  }

  #keep(key: string, point: DistributionPoint): void {
    // The cache does not weigh a value again while it holds it.
    this.#points.delete(key);
    this.#points.set(key, point, { size: Math.min(point.weight, CACHE_BYTES) });
  }
}

function listing(crls: readonly Crl[], certificate: Certificate, refreshAt: number): Revoked | undefined {
  const listings = crls.flatMap((crl): Revoked[] => {
    const entry = crl.entryFor(certificate);
    if (!entry || entry.reason === 'removeFromCRL') return [];
    const { revokedAt, reason } = entry;
    return [{ status: 'revoked', asOf: +crl.thisUpdate, refreshAt, revokedAt: +revokedAt, reason }];
  });
  return listings.find(({ reason }) => reason !== 'certificateHold') ?? listings[0];
}
