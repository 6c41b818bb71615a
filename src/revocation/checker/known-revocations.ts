import { LRUCache } from 'lru-cache';
import type { Certificate } from '../../x509/certificate.js';
import { digestOf, keyDigestOf } from '../digests.js';
import type { RevocationSource } from '../types.js';
import type { Revoked } from './answers.js';

export interface Revocation extends Revoked {
  readonly source: RevocationSource;
  readonly url: string;
}

const TRACE_BYTES = 2 ** 20;

/** A CA revokes a serial number, whichever of its own certificates the peer presents. */
export function serialKeyOf(certificate: Certificate, issuer: Certificate): string {
  return digestOf(keyDigestOf(issuer), certificate.issuer, certificate.serialNumber);
}

function traceOf(key: string): [byte: number, mask: number][] {
  const digest = Buffer.from(key, 'base64');
  return [0, 4, 8, 12, 16, 20].map((at) => {
    const bits = digest.readUInt32BE(at);
    return [(bits >>> 3) % TRACE_BYTES, 1 << (bits & 7)];
  });
}

/** A Bloom filter of digests: what a cache has pushed out, in bounded memory. */
export class Traces {
  #bits: Uint8Array | undefined;

  add(key: string): void {
    this.#bits ??= new Uint8Array(TRACE_BYTES);
    for (const [byte, mask] of traceOf(key)) this.#bits[byte] = (this.#bits[byte] ?? 0) | mask;
  }

  has(key: string): boolean {
    const bits = this.#bits;
    return bits !== undefined && traceOf(key).every(([byte, mask]) => ((bits[byte] ?? 0) & mask) !== 0);
  }
}

/**
 * Kept apart from other answers, which cannot push them out. One that other revocations push out
 * leaves its trace in a Bloom filter, so memory is bounded and yet none is ever soft-failed. A false
 * hit only denies soft-fail to a certificate whose status is unknown.
 */
export class KnownRevocations {
  /** Rises when a certificate becomes revoked, or stops being so. */
  revision = 0;
  readonly #kept: LRUCache<string, Revocation>;
  readonly #evicted = new Traces();

  constructor(capacity: number) {
    this.#kept = new LRUCache({
      maxSize: capacity,
      sizeCalculation: () => 1,
      dispose: (_revocation, key, why) => {
        if (why === 'evict') this.#evicted.add(key);
      },
    });
  }

  get(key: string): Revocation | undefined {
    return this.#kept.get(key);
  }

  add(key: string, revocation: Revocation): void {
    const known = this.#kept.get(key);
    if (!known) this.revision++;
    // A replayed hold must not make a revocation liftable, nor let an earlier "good" lift it.
    else if (known.reason !== 'certificateHold') return;
    this.#kept.set(key, { ...revocation, asOf: Math.max(revocation.asOf, known?.asOf ?? 0) });
  }

  /** Only a hold can end (RFC 5280, 5.3.1), and only by a later word of the CA. */
  liftHold(key: string, goodAsOf: number): void {
    const known = this.#kept.get(key);
    if (known?.reason !== 'certificateHold' || goodAsOf <= known.asOf) return;
    this.#kept.delete(key);
    this.revision++;
  }

  mayHaveHeld(key: string): boolean {
    return this.#evicted.has(key);
  }
}
