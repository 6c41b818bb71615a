// The CRLs and the chain. The authority is asked every time, so nothing is served while its store is down.
import type { Crl } from '../../../x509/crl.js';
import type { CertificateAuthority } from '../../authority.js';
import { toSeconds } from '../../values/time.js';
import { type Edition, editionOf } from './reply.js';

const endOf = (crl: Crl): number => toSeconds(crl.nextUpdate ?? crl.thisUpdate);

/** The authority gives the same object until it has a newer CRL, so each is copied and hashed once. */
const editions = new WeakMap<Crl, Edition>();

export async function crlEdition(authority: CertificateAuthority, issuer?: string): Promise<Edition> {
  const crl = await authority.crl(issuer);
  let edition = editions.get(crl);
  if (!edition) {
    edition = editionOf('application/pkix-crl', crl.der, endOf(crl));
    editions.set(crl, edition);
  }
  return edition;
}

const bundles = new WeakMap<CertificateAuthority, { readonly crls: Crl[]; readonly edition: Edition }>();

export async function bundleEdition(authority: CertificateAuthority): Promise<Edition> {
  const { crls } = await authority.crls();
  const last = bundles.get(authority);
  if (last?.crls.length === crls.length && last.crls.every((crl, at) => crl === crls[at]))
    return last.edition;
  const edition = editionOf(
    'application/x-pem-file',
    Buffer.from(crls.map(({ pem }) => pem).join('')),
    Math.min(...crls.map(endOf)),
  );
  bundles.set(authority, { crls, edition });
  return edition;
}

export async function chainEdition(authority: CertificateAuthority): Promise<Edition> {
  const pems = (await authority.issuers())
    .filter(({ current }) => current)
    .flatMap(({ certificate, chain }) => [certificate, ...chain].map(({ pem }) => pem));
  return editionOf('application/pem-certificate-chain', Buffer.from(pems.join('')));
}
