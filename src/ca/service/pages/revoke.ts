import { createHash } from 'node:crypto';
import { hasCode } from '../../../base/errors.js';
import type { RevocationReason } from '../../../x509/revocation-reasons.js';
import { criteriaKeysOf, type Family } from '../../templates/index.js';
import type { CertificateRecord, Guarded } from '../../types.js';
import { FINAL_REASONS } from '../../values/arguments.js';
import type { Call } from '../call.js';
import { HttpError } from '../http/problem.js';
import { queryOf, show, showRefusal, viewerOf } from './answer.js';
import { recordOf } from './certificates.js';
import { refusal, refuseOthers, required, single } from './form.js';
import { link, PATHS } from './links.js';
import { familyOf } from './overview.js';
import { withoutKeys } from './pasted-keys.js';
import { type Preview, revokedView, revokeFormView, revokeSerialView } from './views/revocation.js';

function reasonOf(form: URLSearchParams): RevocationReason {
  const given = single(form, 'reason') ?? 'unspecified';
  const reason = FINAL_REASONS.find((name) => name === given);
  if (!reason) throw refusal('reason', `The reason must be one of ${FINAL_REASONS.join(', ')}.`);
  return reason;
}

function criteriaOf(family: Family, form: URLSearchParams): Record<string, string> {
  const keys = criteriaKeysOf(family);
  const type = required(form, 'type');
  if (!keys.includes(type))
    throw refusal('type', `In ${family.name}, the type must be ${keys.join(' or ')}.`);
  return { [type]: required(form, 'data') };
}

const serialsOf = (records: readonly CertificateRecord[]): string[] =>
  records.map(({ serialNumber }) => serialNumber);

/** A digest, because the serial numbers of a large role would not fit in a request. */
async function previewOf({ delegate }: Call, family: Family, form: URLSearchParams): Promise<Preview> {
  const options = { dryRun: true, reason: reasonOf(form) };
  const outcome = await delegate.revoke(family.name, criteriaOf(family, form), options);
  const digest = createHash('sha256').update(serialsOf(outcome.revoked).sort().join()).digest('base64url');
  return { ...outcome, digest };
}

export async function revokeForm(call: Call): Promise<Response> {
  const family = familyOf(call);
  const query = queryOf(call);
  const viewer = viewerOf(call);
  const { typed } = withoutKeys(query);
  try {
    const preview = query.has('data') ? await previewOf(call, family, query) : undefined;
    return show(call, revokeFormView(viewer, family, typed, preview));
  } catch (error) {
    return showRefusal(
      call,
      error,
      (fault) => revokeFormView(viewer, family, typed, undefined, fault),
      'data',
    );
  }
}

const CHANGED = new HttpError(
  409,
  'PREVIEW_CHANGED',
  'The certificates to revoke have changed since they were shown, or the reason covers others. Check them, and confirm again.',
);

/** Allows only what the preview showed, also when a certificate is issued between this look and the revocation. */
async function guardOf(call: Call, family: Family, form: URLSearchParams): Promise<Guarded['mayRevoke']> {
  const { revoked, digest } = await previewOf(call, family, form);
  const shown = new Set(digest === single(form, '_shown') ? serialsOf(revoked) : []);
  return ({ serialNumber }) => shown.has(serialNumber) || Promise.reject(CHANGED);
}

export async function revoke(call: Call): Promise<Response> {
  const family = familyOf(call);
  const form = await call.form();
  const viewer = viewerOf(call);
  const { typed } = withoutKeys(form);
  try {
    refuseOthers(form, 'type', 'data', 'reason', '_shown');
    const reason = reasonOf(form);
    const mayRevoke = form.has('_shown') ? await guardOf(call, family, form) : undefined;
    const outcome = await call.delegate.revoke(family.name, criteriaOf(family, form), { reason, mayRevoke });
    return show(call, revokedView(viewer, family, typed, outcome));
  } catch (error) {
    const preview = error === CHANGED ? await previewOf(call, family, form) : undefined;
    const field = preview ? undefined : 'data';
    return showRefusal(call, error, (fault) => revokeFormView(viewer, family, typed, preview, fault), field);
  }
}

export async function revokeSerialForm(call: Call): Promise<Response> {
  const record = await recordOf(call);
  const exposed = await call.delegate
    .revokeSerial(record.serialNumber, { reason: 'keyCompromise', dryRun: true })
    .catch((error) => (hasCode(error, 'REVOCATION_FORBIDDEN') ? undefined : Promise.reject(error)));
  if (record.status !== 'revoked' || exposed?.length !== 0)
    return show(call, revokeSerialView(viewerOf(call), record, exposed));
  return call.context.redirect(link(call.base, PATHS.certificate(record.serialNumber)), 303);
}

export async function revokeSerial(call: Call): Promise<Response> {
  const form = await call.form();
  refuseOthers(form, 'reason');
  const { serialNumber } = await recordOf(call);
  await call.delegate.revokeSerial(serialNumber, { reason: reasonOf(form) });
  return call.context.redirect(link(call.base, PATHS.certificate(serialNumber)), 303);
}
