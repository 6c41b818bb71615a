import type { CertificateRecord, IssuerInfo } from '../../types.js';
import type { Call } from '../call.js';
import { HttpError } from '../http/problem.js';
import { show, viewerOf } from './answer.js';
import { download, pemOf } from './download.js';
import { certificateView } from './views/certificate.js';
import { mayAudit } from './views/layout.js';

export const recordOf = ({ delegate, context }: Call): Promise<CertificateRecord> =>
  delegate.get(context.req.param('serial') ?? '');

async function issuerOf({ delegate }: Call, record: CertificateRecord): Promise<IssuerInfo | undefined> {
  return (await delegate.issuers()).find(({ id }) => id === record.issuer);
}

export async function showCertificate(call: Call): Promise<Response> {
  const viewer = viewerOf(call);
  const record = await recordOf(call);
  const [issuer, history] = await Promise.all([
    issuerOf(call, record),
    mayAudit(viewer)
      ? call.delegate.audit({ serialNumber: record.serialNumber, newestFirst: true })
      : undefined,
  ]);
  return show(call, certificateView(viewer, { record, issuer, history: history?.items }, new Date()));
}

export async function downloadCertificate(call: Call): Promise<Response> {
  const record = await recordOf(call);
  const { certificate } = record;
  if (!certificate)
    throw new HttpError(404, 'NOT_FOUND', 'This record was imported from an index, without its certificate.');
  const issuer = await issuerOf(call, record);
  const chain = issuer ? [issuer.certificate, ...issuer.chain] : [];
  return download(call, certificate, 'pem', pemOf([certificate, ...chain]));
}
