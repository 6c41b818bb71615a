import { ROOT_ID } from '../folder/layout.js';
import type { Issuer } from '../signing/issuer.js';
import type { Parts } from '../signing/parts.js';
import type { CrlState } from '../store/crls.js';
import type { IssuerInfo } from '../types.js';
import { DAY, nowInSeconds, timeText, toDate } from '../values/time.js';

/** Long enough to fetch a key from a safe. */
const NOTICE = 180 * DAY;

function keyWarning(
  issuer: Issuer,
  file: string,
  { revision, published }: CrlState,
  now: number,
): string | undefined {
  const remedy = `Put ${file} back and renew the CRL.`;
  if (!published || published.revision < revision) {
    return `The CRL of ${issuer.subject} lacks a revocation or was never made, and the key is away. ${remedy}`;
  }
  const { thisUpdate, nextUpdate } = published;
  if (issuer.id === ROOT_ID && nextUpdate - now > Math.min(NOTICE, (nextUpdate - thisUpdate) / 2))
    return undefined;
  const lapse = `${nextUpdate <= now ? 'lapsed' : 'lapses'} at ${timeText(nextUpdate)}`;
  return `The CRL of ${issuer.subject} ${lapse}, and the key is away. Without that CRL, revocation checks fail. ${remedy}`;
}

function expiryWarning(issuer: Issuer, lifetime: number, now: number): string | undefined {
  const { notAfter, shortestLived } = issuer;
  if (notAfter - now > lifetime) return undefined;
  const effect =
    notAfter <= now
      ? `expired at ${timeText(notAfter)}`
      : `expires at ${timeText(notAfter)}, which cuts new certificates short`;
  return `${shortestLived.subject} ${effect}. ${issuer.remedyForExpiry}`;
}

export async function overview({ store, roster, keyring, configuration }: Parts): Promise<IssuerInfo[]> {
  const now = nowInSeconds();
  const issuers = await roster.all();
  const stored = await store.issuers();
  return Promise.all(
    issuers.map(async (issuer, index) => {
      const crl = await store.crlState(issuer.id);
      const current = index === issuers.length - 1;
      const keyFile = keyring.fileOf(issuer);
      const keyPresent = keyring.has(issuer);
      const revokedAt = stored[index]?.revokedAt;
      const needsKey = !keyPresent && revokedAt === undefined && issuer.notAfter > now;
      const warnings = [
        needsKey ? keyWarning(issuer, keyFile, crl, now) : undefined,
        current ? expiryWarning(issuer, configuration.lifetimes.certificate, now) : undefined,
      ];
      return {
        id: issuer.id,
        certificate: issuer.certificate,
        chain: issuer.path.slice(1),
        current,
        revokedAt: toDate(revokedAt),
        keyFile,
        keyPresent,
        crlUrl: issuer.crlUrl(configuration.publicUrl),
        crlNextUpdate: toDate(crl.published?.nextUpdate),
        warnings: warnings.filter((warning) => warning !== undefined),
      };
    }),
  );
}
