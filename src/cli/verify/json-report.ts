import { addon } from '../../native/addon.js';
import type { NativeProblem } from '../../native/declarations.js';
import { policySetOf } from '../../verify/result.js';
import { parsedCertificate } from '../../x509/certificate.js';
import { errorName } from '../../x509/error-codes.js';
import { type Stream, writeJson } from '../terminal.js';
import type { Report } from './verdict.js';

function describeError([code, depth, certificate, , inCrlPath]: NativeProblem): object {
  const subject = certificate && parsedCertificate(certificate).subject;
  return { code, name: errorName(code), depth, message: addon.errorText(code), subject, inCrlPath };
}

/** One document for all the targets. */
export function jsonReport(stdout: Stream): Report {
  const results: object[] = [];
  return {
    verdict(file, { ok, outcome: [, chain, untrustedCount, , , details] }) {
      const errors = details?.[0].map(describeError) ?? [];
      const certificates = chain.map(parsedCertificate);
      results.push(
        ok
          ? { file, ok, errors, chain: certificates, untrustedCount, policies: policySetOf(details?.[1]) }
          : { file, ok, errors, partialChain: certificates },
      );
    },
    trouble(file, { code, message }) {
      results.push({ file, ok: false, errors: [], inputError: { code, message } });
    },
    end: (ok) => writeJson(stdout, { ok, results }),
  };
}
