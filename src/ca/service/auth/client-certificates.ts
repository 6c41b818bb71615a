import type { IncomingMessage } from 'node:http';
import { errorWith } from '../../../base/errors.js';
import { type ClientAuth, clientAuth } from '../../../middleware/client-auth.js';
import type { ProxyOptions } from '../../../middleware/proxy/forwarded.js';
import type { Refusal } from '../../../middleware/refusal.js';
import { Verifier } from '../../../verify/verifier.js';
import type { CertificateAuthority } from '../../authority.js';
import type { CertificateRecord, IssuerInfo } from '../../types.js';
import { trustOf } from '../examine.js';
import { unauthorized } from '../http/problem.js';

const refused = (why: string): Error => unauthorized('BAD_CREDENTIALS', `The client certificate ${why}.`);

function errorOf({ code, status, message, verification }: Refusal): Error {
  if (status === 503) return errorWith('OVERLOADED', message);
  if (status === 500) return new Error(message);
  return refused(`was refused: ${verification?.error.message ?? code}`);
}

/** The middleware checks the chain, and the store says whether it is revoked: no CRL could be as fresh. */
export class ClientCertificates {
  readonly #authority: CertificateAuthority;
  readonly #proxy: ProxyOptions | undefined;
  #known: { readonly issuers: number; readonly auth: ClientAuth };

  constructor(
    authority: CertificateAuthority,
    issuers: readonly IssuerInfo[],
    proxy: ProxyOptions | undefined,
  ) {
    this.#authority = authority;
    this.#proxy = proxy;
    this.#known = this.#trusting(issuers);
  }

  /** The record of a live certificate of this CA, or undefined if none was sent. Any other is an error. */
  async holderOf(request: IncomingMessage): Promise<CertificateRecord | undefined> {
    // A mounting application may serve the CA where no certificate is asked for.
    if (!this.#proxy && !('encrypted' in request.socket)) return undefined;
    const used = this.#known;
    let decision = await used.auth.check(request);
    if (!decision.ok && decision.code === 'REJECTED_CERTIFICATE') {
      // Any process may have rotated.
      const issuers = await this.#authority.issuers();
      if (issuers.length > this.#known.issuers) this.#known = this.#trusting(issuers);
      if (this.#known !== used) decision = await this.#known.auth.check(request);
    }
    if (!decision.ok) throw errorOf(decision);
    const certificate = decision.peer?.certificate;
    if (!certificate) return undefined;
    const isSerial = /^[\dA-F]{1,128}$/.test(certificate.serialNumber);
    const record = isSerial ? await this.#authority.get(certificate.serialNumber) : undefined;
    // Another CA under the same root can choose the same serial number.
    if (!record?.certificate?.equals(certificate)) throw refused('is not on record here');
    if (record.status !== 'valid') throw refused(`is ${record.status}`);
    return record;
  }

  #trusting(issuers: readonly IssuerInfo[]): { issuers: number; auth: ClientAuth } {
    const { trust, untrusted } = trustOf(issuers);
    const verifier = new Verifier({
      trust,
      ...(untrusted.length > 0 && { untrusted }),
      purpose: 'sslclient',
    });
    return { issuers: issuers.length, auth: clientAuth({ verifier, optional: true, proxy: this.#proxy }) };
  }
}
