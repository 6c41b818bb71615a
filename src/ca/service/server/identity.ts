// The service's own certificate. Its key is in memory only, so each process has its own.
import { isIP } from 'node:net';
import { errorWith } from '../../../base/errors.js';
import type { CertificateAuthority } from '../../authority.js';
import { SERVICE_FAMILY } from '../../templates/built-in.js';
import { type Family, RequestError } from '../../templates/index.js';
import type { Issued } from '../../types.js';
import type { Log } from '../log.js';

const LOOPBACK = ['localhost', '127.0.0.1', '::1'];

async function issue(authority: CertificateAuthority, names: readonly string[]): Promise<Issued> {
  const request = { template: 'Service', dns: names.filter((name) => !isIP(name)), ip: names.filter(isIP) };
  const [issued] = await authority.certify<Family>(SERVICE_FAMILY, [request], { actor: 'certpath service' });
  return issued as Issued;
}

/** A loopback name that the CA's name constraints forbid is left out. A configured one is an error. */
export async function issueIdentity(
  authority: CertificateAuthority,
  configured: readonly string[],
  log: Log,
): Promise<Issued> {
  for (let names = [...new Set([...configured, ...LOOPBACK])]; ; ) {
    try {
      return await issue(authority, names);
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      const { problem } = error;
      const refused = names.find((name) => name === error.forbiddenName);
      if (refused === undefined || configured.includes(refused) || names.length === 1) {
        const message = `The service cannot have its certificate. ${problem} Set names to what the CA may issue.`;
        throw errorWith('INVALID_OPTION', message, { cause: error, options: ['names'] });
      }
      log('warn', 'name left out', { name: refused, cause: problem });
      names = names.filter((name) => name !== refused);
    }
  }
}

/** At half of its life, and after its revocation or a rotation. */
export async function isDue(
  authority: CertificateAuthority,
  { certificate, chain }: Issued,
): Promise<boolean> {
  const record = await authority.get(certificate.serialNumber);
  const current = (await authority.issuers()).at(-1);
  if (record?.status !== 'valid' || record.issuer !== current?.id) return true;
  // One that ends with its CA cannot be bettered.
  if (chain.some(({ notAfter }) => notAfter <= certificate.notAfter)) return false;
  return Date.now() > (certificate.notBefore.getTime() + certificate.notAfter.getTime()) / 2;
}
