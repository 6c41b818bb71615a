import { errorWith } from '../../base/errors.js';
import { toPem } from '../../input/pem.js';
import { Certificate } from '../../x509/certificate.js';
import type { NewIssuer } from '../store/issuers.js';
import { timeText, toSeconds } from '../values/time.js';

/** It goes into certificates, so it names the issuer and stays right after a rotation. */
export const crlUrlOf = (id: string, publicUrl: string | undefined): string | undefined =>
  publicUrl && `${publicUrl}/ca/crl/${id}`;

/** A CA whose key the authority has, or had: the root, or one that issues. It never changes. */
export class Issuer {
  readonly id: string;
  readonly certificate: Certificate;
  /** Its own certificate first, and the root last. */
  readonly path: readonly Certificate[];
  readonly root: Certificate;
  /** The certificate of its path that expires first. */
  readonly shortestLived: Certificate;

  constructor(id: string, [certificate, ...above]: readonly Certificate[]) {
    if (!certificate) throw errorWith('CA_DAMAGED', `The issuer ${id} has no certificate.`);
    this.id = id;
    this.certificate = certificate;
    this.path = Object.freeze([certificate, ...above]);
    this.root = above.at(-1) ?? certificate;
    this.shortestLived = this.path.reduce((first, next) => (next.notAfter < first.notAfter ? next : first));
  }

  static fromStored({ id, chain }: NewIssuer): Issuer {
    return new Issuer(id, Certificate.allFrom(chain));
  }

  get serial(): string {
    return this.certificate.serialNumber;
  }

  get subject(): string {
    return this.certificate.subject;
  }

  /** A CA that was taken over may be both the root and the one that issues. */
  get isRoot(): boolean {
    return this.path.length === 1;
  }

  get notAfter(): number {
    return toSeconds(this.shortestLived.notAfter);
  }

  get remedyForExpiry(): string {
    return this.shortestLived === this.root ? 'Make a new CA.' : 'Rotate to a new issuing CA.';
  }

  toStored(): NewIssuer {
    const { id, serial, subject } = this;
    return { id, serial, subject, chain: this.path.map(({ der }) => toPem('CERTIFICATE', der)).join('') };
  }

  crlUrl(publicUrl: string | undefined): string | undefined {
    return crlUrlOf(this.id, publicUrl);
  }

  /** The dates for a certificate that it signs now, which must not outlive any CA above it. */
  validity(from: number, until: number, now: number): { notBefore: number; notAfter: number } {
    if (this.notAfter <= now) {
      throw errorWith(
        'ISSUER_EXPIRED',
        `${this.shortestLived.subject} expired at ${timeText(this.notAfter)}. ${this.remedyForExpiry}`,
      );
    }
    const start = toSeconds(this.certificate.notBefore);
    if (start > now) {
      throw errorWith(
        'INVALID_ISSUER',
        `${this.subject} is not valid until ${timeText(start)}. Check this machine's clock.`,
      );
    }
    return { notBefore: Math.max(from, start), notAfter: Math.min(until, this.notAfter) };
  }
}
