// The service's own certificate. Its key is in memory only, so each process has its own.
import { isIP } from 'node:net';
import { errorWith } from '../../../base/errors.js';
import type { CertificateAuthority } from '../../authority.js';
import { certify } from '../../issuance/certify.js';
import { WITH_PARTS } from '../../parts.js';
import { SERVICE_FAMILY } from '../../statistics.js';
import { defineFamily, defineTemplate, RequestError } from '../../templates/index.js';
import type { Issued } from '../../types.js';
import type { Log } from '../log.js';

const LOOPBACK = ['localhost', '127.0.0.1', '::1'];

/** In no catalogue, so no caller can ask for it. It has no collision rule, or replicas would revoke each other. */
const FAMILY = defineFamily({
  name: SERVICE_FAMILY,
  templates: [
    defineTemplate({
      name: 'Service',
      fields: { dns: { kind: 'dns', several: true }, ip: { kind: 'ip', several: true } },
      atLeastOne: ['dns', 'ip'],
      subject: { OU: 'certpath service', CN: '{dns}' },
      extendedKeyUsage: ['serverAuth'],
      lifetime: '30d',
    }),
  ],
});

async function issue(authority: CertificateAuthority, names: readonly string[]): Promise<Issued> {
  const request = { template: 'Service', dns: names.filter((name) => !isIP(name)), ip: names.filter(isIP) };
  const catalogue = new Map([[FAMILY.name, FAMILY]]);
  const [issued] = await authority[WITH_PARTS]((parts) =>
    certify({ ...parts, catalogue }, FAMILY, [request], { actor: 'certpath service' }),
  );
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
      const problem = error.message.replace(/^\S+ /, '');
      const refused = names.find((name) => name === error.forbiddenName);
      if (refused === undefined || configured.includes(refused) || names.length === 1) {
        const message = `The service cannot have its certificate. ${problem} Give it a name that the CA may issue.`;
        throw errorWith('INVALID_OPTION', message, { cause: error });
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
