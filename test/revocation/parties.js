import { Verifier } from 'certpath';
import { RevocationChecker, TrustWatcher } from 'certpath/revocation';
import { expect, onTestFinished, vi } from 'vitest';
import { intermediate, leaf, root } from '../pki/index.js';

export const anchor = root();
export const ca = intermediate(anchor);

export const pointers = ({ ocsp, crl }) => ({
  authorityInfoAccess: ocsp && { ocsp },
  crlDistributionPoints: crl && [crl].flat(),
});

export const client = ({ ocsp, crl, issuer = ca, ...rest } = {}) =>
  leaf(issuer, { ...pointers({ ocsp, crl }), ...rest });

const pathOf = (certificate) => (certificate.issuer ? [certificate.der, ...pathOf(certificate.issuer)] : []);

export function chainOf(certificate, options) {
  const result = new Verifier({ trust: anchor.der, purpose: 'sslclient', ...options }).verifySync(
    pathOf(certificate),
  );
  expect(result.error).toBeUndefined();
  return result.chain;
}

/** The time limit is for a busy machine; a test of the limit sets its own. */
export function checkerWith(options) {
  const checker = new RevocationChecker({ ...options, limits: { timeout: 60_000, ...options?.limits } });
  onTestFinished(() => checker.close());
  return checker;
}

/** 'good', 'revoked' or the cause's code, after 'soft ' when soft-fail applied. */
export async function outcome(checker, certificate) {
  const { ok, status, softFailed, cause } = await checker.check(chainOf(certificate));
  expect(ok).toBe(status === 'good' || softFailed);
  return `${softFailed ? 'soft ' : ''}${cause?.code ?? status}`;
}

/** Moves JavaScript's clock for the rest of the test. Timers and libcrypto's own clock stay real. */
export function advance(milliseconds) {
  if (!vi.isFakeTimers()) vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  vi.setSystemTime(Date.now() + milliseconds);
}

export const eventually = (read) => expect.poll(read, { timeout: 60_000, interval: 10 });

/** For `eventually`: moves the clock before each read, so that a retry falls due whenever the last one ended. */
export const later = (milliseconds, read) => () => {
  advance(milliseconds);
  return read();
};

/** A verifier with its watcher, and the events so far. The poll is off unless asked for. */
export function watching(options, verifierOptions) {
  const verifier = new Verifier({ trust: [], purpose: 'sslclient', ...verifierOptions });
  const watcher = new TrustWatcher(verifier, {
    trust: anchor.pem,
    intermediates: ca.pem,
    pollInterval: 2 ** 30,
    ...options,
  });
  onTestFinished(() => watcher.close());
  const errors = [];
  const updates = [];
  watcher.on('error', (error, source) => errors.push({ code: error.code, message: error.message, source }));
  watcher.on('update', (update) => updates.push(update));
  const verdict = (certificate) => verifier.verifySync(pathOf(certificate)).error?.name ?? 'OK';
  return { verifier, watcher, errors, updates, verdict };
}
