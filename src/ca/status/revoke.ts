import { domainToUnicode } from 'node:url';
import { errorWith } from '../../base/errors.js';
import { booleanOption, functionOption } from '../../base/options.js';
import type { Names } from '../store/certificates.js';
import { isCompromise } from '../store/changes.js';
import type { Revoking, RevokingResult, Wanted } from '../store/revocation.js';
import type { Store } from '../store/store.js';
import { searchForms } from '../templates/index.js';
import type { CertificateRecord, RevokeOptions } from '../types.js';
import { checkOptions, readActor, readReason } from '../values/arguments.js';
import { nowInSeconds } from '../values/time.js';
import { withApproval } from './approval.js';
import { recordOf } from './records.js';

/** For the service alone: the matches to leave, where `mayRevoke` would refuse the whole call. */
export type Spares = (record: CertificateRecord) => boolean;

/** An imported common name may spell a host in Unicode, which the criterion has lost. */
export function wantedBy(family: string, names: Names): Wanted {
  const spellings = (value: string): string[] =>
    /(^|\.)xn--/.test(value) ? [value, domainToUnicode(value) || value] : [value];
  return { family, names, forms: names.map(([, value]) => spellings(value).flatMap(searchForms)) };
}

export async function revoke(
  store: Store,
  given: Revoking['target'],
  options: RevokeOptions,
  spares?: Spares,
): Promise<CertificateRecord[]> {
  checkOptions(options, 'revoke()', 'reason', 'actor', 'mayRevoke', 'dryRun', 'onRemaining');
  const target = 'serial' in given ? given : wantedBy(given.family, given.names);
  const revoking = { target, reason: readReason(options.reason), actor: readActor(options.actor) };
  const dryRun = booleanOption('dryRun', options.dryRun);
  const onRemaining = functionOption('onRemaining', options.onRemaining);

  const spared = new Set<string>();
  async function attempt(approved: readonly string[] | undefined): Promise<RevokingResult> {
    const now = nowInSeconds();
    const result = await store.revoke({ ...revoking, now, approved, spared: [...spared] });
    if (!spares || result.outcome === 'done') return result;
    const before = spared.size;
    for (const found of result.certificates) if (spares(recordOf(found, now))) spared.add(found.serial);
    // One that comes back though it is spared was reached by a compromise, and is for `mayRevoke` to refuse.
    return spared.size > before ? attempt(approved) : result;
  }

  const reach = isCompromise(revoking)
    ? ' A key compromise also covers the renewals, and the certificates with the same key.'
    : '';
  const { certificates } = await withApproval(
    options,
    async (approved) => {
      const result = await attempt(dryRun ? [] : approved);
      if (!dryRun) return result;
      const allowed = new Set(approved);
      const waiting = approved ? result.certificates.filter(({ serial }) => !allowed.has(serial)) : [];
      return waiting.length > 0
        ? { outcome: 'unapproved', certificates: waiting }
        : { ...result, outcome: 'done' };
    },
    ({ serial }) =>
      errorWith(
        'REVOCATION_FORBIDDEN',
        `The certificate ${serial} is not yours to revoke. Nothing was revoked.${reach}`,
      ),
  );
  const now = nowInSeconds();
  if (onRemaining && 'names' in target) {
    const revoked = new Set(certificates.map(({ serial }) => serial));
    const live = await store.bearers(target, { now, status: 'valid' });
    onRemaining(live.filter(({ serial }) => !revoked.has(serial)).map((stored) => recordOf(stored, now)));
  }
  return certificates.map((stored) => recordOf(stored, now));
}
