// Findings, as the public and frozen results.
import type { Certificate } from '../../x509/certificate.js';
import { shownAddress } from '../network/download.js';
import type {
  RevocationAttempt,
  RevocationGood,
  RevocationRevoked,
  RevocationSoftFailed,
  RevocationUnknown,
} from '../types.js';
import type { Revocation } from './known-revocations.js';
import type { Unknown } from './statuses.js';

export const GOOD: RevocationGood = Object.freeze({ ok: true, status: 'good', softFailed: false });

const nameOf = ({ subject, serialNumber }: Certificate): string =>
  `${subject || 'the certificate'} (serial ${serialNumber})`;

export function revokedResult(
  { source, url, revokedAt, reason }: Revocation,
  certificate: Certificate,
  depth: number,
): RevocationRevoked {
  const when = Number.isNaN(revokedAt) ? '' : ` at ${new Date(revokedAt).toISOString()}`;
  return Object.freeze({
    ok: false,
    status: 'revoked',
    softFailed: false,
    certificate,
    depth,
    source,
    url,
    // A frozen Date can still be set, so each reader gets one of its own.
    get revokedAt() {
      return new Date(revokedAt);
    },
    reason,
    message: `The CA revoked ${nameOf(certificate)}${when}${reason ? `: ${reason}` : ''}.`,
  });
}

function attemptText({ source, url, message }: RevocationAttempt): string {
  return url === undefined ? message : `${source.toUpperCase()} at ${shownAddress(url)}: ${message}`;
}

export function unknownResult(
  { attempts, maySoftFail }: Unknown,
  certificate: Certificate,
  depth: number,
  softFail: boolean,
): RevocationSoftFailed | RevocationUnknown {
  const cause = Object.freeze({
    code:
      (
        attempts.find(({ code }) => code === 'OVERLOADED') ??
        attempts.find(({ url }) => url !== undefined) ??
        attempts[0]
      )?.code ?? 'OVERLOADED',
    message: [...new Set(attempts.map(attemptText))].join('; ') || 'its answer was pushed out of the cache',
    attempts: Object.freeze(attempts.map((attempt) => Object.freeze(attempt))),
  });
  const message = `The revocation status of ${nameOf(certificate)} is unknown: ${cause.message}.`;
  const unknown = { status: 'unknown', certificate, depth, cause, message } as const;
  return Object.freeze(
    softFail && maySoftFail
      ? { ok: true, softFailed: true, ...unknown }
      : { ok: false, softFailed: false, ...unknown },
  );
}
