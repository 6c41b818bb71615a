// What one address says about one certificate. Times are milliseconds since 1970.
import type { Certificate } from '../../x509/certificate.js';
import type { RevocationReason } from '../../x509/crl.js';
import type { RevocationFailureCode } from '../types.js';

export interface Good {
  readonly status: 'good';
  /** When the CA said so. */
  readonly asOf: number;
  /** When to ask again. It is never after `validUntil`. */
  readonly refreshAt: number;
  readonly validUntil: number;
  /** Present when this is an earlier answer, still valid, that could not be renewed. */
  readonly despite?: Failed | undefined;
}

export interface Revoked {
  readonly status: 'revoked';
  readonly asOf: number;
  readonly refreshAt: number;
  readonly revokedAt: number;
  readonly reason: RevocationReason | undefined;
}

export interface Failed {
  readonly status: 'failed';
  readonly code: RevocationFailureCode;
  readonly message: string;
}

export type Answer = Good | Revoked | Failed;

export interface Question {
  readonly certificate: Certificate;
  readonly issuer: Certificate;
  /**
   * `latest` waits for every download that is due. `valid` takes a CRL in hand that has not expired,
   * and leaves its refresh to run behind. `held` takes what is in hand, and never waits.
   */
  readonly need: 'latest' | 'valid' | 'held';
}

export interface Source {
  addressesIn(certificate: Certificate): readonly string[];
  ask(url: string, question: Question): Promise<Answer>;
}

const MOST_ADDRESSES = 3;

export function usableAddresses(urls: readonly string[]): string[] {
  return [...new Set(urls)].filter((url) => /^https?:/i.test(url)).slice(0, MOST_ADDRESSES);
}

export function failed(code: RevocationFailureCode, message: string): Failed {
  return { status: 'failed', code, message };
}

/** For the need `held`. */
export const NOT_ASKED = failed('OVERLOADED', 'it has not been asked yet');

export function isSilence(answer: Answer | undefined): boolean {
  return answer?.status === 'failed' && (answer.code === 'TIMEOUT' || answer.code === 'UNREACHABLE');
}
