import { errorWith } from '../../base/errors.js';
import { functionOption, signalOption } from '../../base/options.js';
import { toPem } from '../../input/pem.js';
import { fromBinary } from '../../native/binary.js';
import type { Parts } from '../signing/parts.js';
import { withApproval } from '../status/approval.js';
import { requireCertificate } from '../status/records.js';
import type { NewCertificate } from '../store/certificates.js';
import { SERVICE_FAMILY } from '../templates/built-in.js';
import { collisionField, type Family, familyIn, type Plan, RequestError } from '../templates/index.js';
import type { CertifyOptions, Issued, RenewOptions } from '../types.js';
import { checkOptions, readActor } from '../values/arguments.js';
import { nowInSeconds } from '../values/time.js';
import { readOrders } from './orders.js';
import { type Signed, signBatch } from './sign-batch.js';

/** Where a front end joins in. If either throws, nothing is issued. */
export interface IssuanceHooks {
  /** Sees each request as it will be signed, before its CSR is read. */
  readonly authorize?: ((plan: Plan) => void) | undefined;
  /** Work on the new keys that may fail. It runs before the batch is stored, while a failure loses nothing. */
  readonly pack?: ((issued: readonly Omit<Issued, 'superseded'>[]) => Promise<void>) | undefined;
}

/** The store is given neither the key nor the CSR. */
function toStored({ plan, draft, certificate }: Signed): NewCertificate {
  const { family, template, fields, names, collisionKey } = plan;
  const { serialNumber: serial, notAfter } = draft;
  return {
    serial,
    family,
    template,
    fields,
    names,
    collisionKey,
    notAfter,
    subject: undefined,
    der: certificate.der,
  };
}

const revokedAlready = (serial: string | undefined): Error =>
  errorWith(
    'NOT_RENEWABLE',
    `The certificate ${serial} is revoked, and cannot be renewed. Ask for a new one.`,
  );

async function issue(
  parts: Parts,
  family: Family,
  requests: unknown,
  options: CertifyOptions,
  { renews, authorize, pack }: IssuanceHooks & { renews?: string },
): Promise<Issued[]> {
  const { store, roster, keyring, configuration } = parts;
  const actor = readActor(options.actor);
  const signal = signalOption(options.signal);
  functionOption('onProgress', options.onProgress);
  signal?.throwIfAborted();
  const orders = await readOrders(family, requests, signal, authorize);
  if (orders.length === 0) return [];

  for (let issuer = await roster.current(); ; ) {
    const signed = await signBatch(orders, [issuer, await keyring.signerOf(issuer)], configuration, options);
    const issued = signed.map(({ certificate, privateKey }) => ({
      certificate,
      privateKey: privateKey && toPem('PRIVATE KEY', fromBinary(privateKey)),
      chain: issuer.path,
    }));
    await pack?.(issued);
    const batch = { issuer: issuer.id, certificates: signed.map(toStored), renews, actor };
    const result = await withApproval(
      options,
      (approved) => {
        signal?.throwIfAborted();
        return store.recordBatch({ ...batch, approved, now: nowInSeconds() });
      },
      ({ index = 0, serial }) => {
        const plan = orders[index]?.plan;
        const problem = `It would supersede the certificate ${serial}, which is not yours to revoke.`;
        return new RequestError(index, plan && collisionField(family, plan), problem, {
          code: 'REVOCATION_FORBIDDEN',
        });
      },
    );
    if (result.outcome === 'renewedIsRevoked') throw revokedAlready(renews);
    if (result.outcome === 'renewedIsCompromised') {
      throw errorWith(
        'NOT_RENEWABLE',
        `The key of the certificate ${renews} is compromised, so it cannot be renewed. Ask for a new one.`,
      );
    }
    if (result.outcome === 'keyCompromised') {
      const problem = 'Its key is on record as compromised, and is never certified again. Make a new key.';
      throw new RequestError(result.index, 'csr', problem, { code: 'KEY_COMPROMISED' });
    }
    if (result.outcome === 'done')
      return issued.map((one, index) => ({ ...one, superseded: result.superseded[index] ?? [] }));
    // It was replaced and revoked while the batch was being signed.
    const successor = await roster.current();
    if (successor === issuer)
      throw errorWith('INVALID_ISSUER', `${issuer.subject} is revoked. Rotate to a new issuing CA.`);
    issuer = successor;
  }
}

export function certify(
  parts: Parts,
  family: unknown,
  requests: unknown,
  options: CertifyOptions,
  hooks: IssuanceHooks,
): Promise<Issued[]> {
  checkOptions(options, 'certify()', 'actor', 'signal', 'onProgress', 'mayRevoke');
  const known = family === SERVICE_FAMILY ? SERVICE_FAMILY : familyIn(parts.catalogue, family);
  return issue(parts, known, requests, options, hooks);
}

export async function renew(parts: Parts, serial: string, options: RenewOptions): Promise<Issued> {
  checkOptions(options, 'renew()', 'csr', 'actor', 'signal', 'mayRevoke');
  const { family, template, fields, revocation } = await requireCertificate(parts.store, serial);
  if (revocation) throw revokedAlready(serial);
  if (template === undefined) {
    throw errorWith(
      'NOT_RENEWABLE',
      `The certificate ${serial} was imported, and has no template. Ask for a new one.`,
    );
  }
  const request = { ...fields, template, csr: options.csr };
  const [issued] = await issue(parts, familyIn(parts.catalogue, family), [request], options, {
    renews: serial,
  });
  return issued as Issued;
}
