// The status of one certificate: what is remembered, and when the sources are asked again.
import { LRUCache } from 'lru-cache';
import type { Certificate } from '../../x509/certificate.js';
import { contentDigestOf } from '../digests.js';
import type { RevocationAttempt, RevocationFailureCode, RevocationSource } from '../types.js';
import { failed, type Good, type Question, type Source, usableAddresses } from './answers.js';
import { CrlSource } from './crl-source.js';
import { KnownRevocations, type Revocation, serialKeyOf } from './known-revocations.js';
import { OcspSource } from './ocsp-source.js';
import type { CheckerSettings } from './settings.js';

export interface Unknown {
  readonly status: 'unknown';
  readonly attempts: readonly RevocationAttempt[];
  readonly maySoftFail: boolean;
}

export interface Status {
  readonly finding: Good | Revocation | Unknown;
  /** It may be given again until then, unless `revision` changes. */
  readonly until: number;
}

interface Entry {
  /** The latest good answer, which outlasts failures until it expires. */
  readonly good: Good | undefined;
  /** Of the latest look-up, if it failed. */
  readonly failures: readonly RevocationAttempt[] | undefined;
  readonly refreshAt: number;
  /** The count of recoveries when a failed look-up began. A later one makes it due. */
  readonly recoveries?: number;
}

interface Lookup extends Question {
  readonly key: string;
  readonly serialKey: string;
}

const NOUNS = { ocsp: 'OCSP responder', crl: 'CRL distribution point' } as const;
const OUTDATED = failed('STALE_RESPONSE', 'the answer does not undo a known revocation');

const isValid = (good: Good | undefined): boolean => good !== undefined && Date.now() < good.validUntil;
const isOverload = ({ code }: RevocationAttempt): boolean => code === 'OVERLOADED';

export class Statuses {
  readonly #sources: Readonly<Record<RevocationSource, Source>>;
  readonly #entries: LRUCache<string, Entry>;
  readonly #revocations: KnownRevocations;
  readonly #lookups = new Map<string, Promise<Entry>>();
  /** How often a server that was down has answered again. */
  #recoveries = 0;

  constructor(
    private readonly settings: CheckerSettings,
    private readonly signal: AbortSignal,
  ) {
    const onRecovery = (): void => {
      this.#recoveries++;
    };
    this.#sources = {
      ocsp: new OcspSource(settings, signal, onRecovery),
      crl: new CrlSource(settings, signal, onRecovery),
    };
    this.#entries = new LRUCache({ maxSize: settings.cacheSize, sizeCalculation: () => 1 });
    this.#revocations = new KnownRevocations(settings.cacheSize);
  }

  get revision(): number {
    return this.#revocations.revision + this.#recoveries;
  }

  async of(certificate: Certificate, issuer: Certificate): Promise<Status> {
    const key = contentDigestOf(certificate) + contentDigestOf(issuer);
    const serialKey = serialKeyOf(certificate, issuer);
    const revocation = this.#revocations.get(serialKey);
    if (revocation && revocation.reason !== 'certificateHold') {
      return { finding: revocation, until: Number.POSITIVE_INFINITY };
    }
    const entry = this.#entries.get(key);
    // An entry with neither is that of a revocation, which may have been pushed out or lifted since.
    if (entry && !this.#isDue(entry) && (revocation || entry.good || entry.failures)) {
      return this.#statusFrom(serialKey, entry);
    }
    const question = { certificate, issuer, key, serialKey };
    const serve = (known: Entry): Status => {
      if (isValid(known.good) && this.#isDue(known)) {
        this.#lookUp({ ...question, need: 'latest' }, known)?.catch(() => {});
        return { ...this.#statusFrom(serialKey, known), until: 0 };
      }
      return this.#statusFrom(serialKey, known);
    };
    if (entry && isValid(entry.good)) {
      // A CRL that was downloaded for another certificate may list this one by now.
      await this.#askSources({ ...question, need: 'held' }, entry);
      const latest = this.#entries.get(key) ?? entry;
      if (isValid(latest.good)) return serve(latest);
    }
    const lookup = this.#lookUp({ ...question, need: revocation ? 'latest' : 'valid' }, entry);
    if (lookup) return serve(await lookup);
    const message = `${this.#lookups.size} look-ups are under way, which is limits.pendingLookups`;
    return { finding: revocation ?? this.unasked('OVERLOADED', message, false), until: 0 };
  }

  /** The finding when no source was asked at all. */
  unasked(code: RevocationFailureCode, message: string, maySoftFail: boolean): Unknown {
    const attempts = this.settings.sources.map((source) => ({ source, url: undefined, code, message }));
    return { status: 'unknown', attempts, maySoftFail };
  }

  #isDue({ refreshAt, recoveries = this.#recoveries }: Entry): boolean {
    return Date.now() >= refreshAt || recoveries !== this.#recoveries;
  }

  #statusFrom(serialKey: string, { good, failures, refreshAt }: Entry): Status {
    const revocation = this.#revocations.get(serialKey);
    if (revocation) return { finding: revocation, until: refreshAt };
    if (good && (!failures || Date.now() < good.validUntil)) {
      return { finding: good, until: Math.min(refreshAt, good.validUntil) };
    }
    const maySoftFail =
      failures !== undefined && !failures.some(isOverload) && !this.#revocations.mayHaveHeld(serialKey);
    return { finding: { status: 'unknown', attempts: failures ?? [], maySoftFail }, until: refreshAt };
  }

  /** It belongs to no caller, so none can abort it for the others. Undefined when there are too many. */
  #lookUp(question: Lookup, earlier: Entry | undefined): Promise<Entry> | undefined {
    const { key } = question;
    const running = this.#lookups.get(key);
    if (running || this.#lookups.size >= this.settings.pendingLookups) return running;
    const lookup = this.#askSources(question, earlier)
      .then((entry) => {
        this.#entries.set(key, entry);
        return entry;
      })
      .finally(() => this.#lookups.delete(key));
    this.#lookups.set(key, lookup);
    return lookup;
  }

  async #askSources(
    { certificate, issuer, serialKey, need }: Lookup,
    earlier: Entry | undefined,
  ): Promise<Entry> {
    const recoveries = this.#recoveries;
    const failures: RevocationAttempt[] = [];
    let good = earlier?.good;
    for (const source of this.settings.sources) {
      const urls = usableAddresses(this.#sources[source].addressesIn(certificate));
      if (urls.length === 0) {
        const message = `the certificate names no ${NOUNS[source]} with an http address`;
        failures.push({ source, url: undefined, code: 'NO_ADDRESS', message });
      }
      for (const url of urls) {
        this.signal.throwIfAborted();
        const answer = await this.#sources[source].ask(url, { certificate, issuer, need });
        if (answer.status === 'revoked') {
          this.#revocations.add(serialKey, { ...answer, source, url });
          return { good: undefined, failures: undefined, refreshAt: answer.refreshAt };
        }
        if (answer.status === 'good') {
          this.#revocations.liftHold(serialKey, answer.asOf);
          good = this.#revocations.get(serialKey) ? undefined : answer;
        }
        const failure = answer.status === 'failed' ? answer : good ? answer.despite : OUTDATED;
        if (!failure) return { good, failures: undefined, refreshAt: good?.refreshAt ?? 0 };
        // A check is waiting and there is an answer for it, so the rest is asked in the background.
        if (need === 'valid' && isValid(good)) need = 'held';
        // This is no outage: the CA has withdrawn its earlier word.
        if (failure.code === 'UNKNOWN_CERTIFICATE') good = undefined;
        failures.push({ source, url, code: failure.code, message: failure.message });
      }
    }
    const now = Date.now();
    if (good && good.validUntil <= now) good = undefined;
    // Our own overload is not remembered: the next check may find room.
    if (need === 'held' || (!good && failures.some(isOverload))) return { good, failures, refreshAt: 0 };
    const refreshAt = Math.min(
      now + this.settings.retryInterval,
      good?.validUntil ?? Number.POSITIVE_INFINITY,
    );
    return { good, failures, refreshAt, recoveries };
  }
}
