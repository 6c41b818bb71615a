// From a result and its evidence to a list of problems in words.
import { addon } from '../native/addon.js';
import type { Evidence } from '../verify/evidence.js';
import type { Accepted, Rejected, VerifyFailure, VerifyResult } from '../verify/result.js';
import type { Certificate } from '../x509/certificate.js';
import { VerifyErrorCode as Code, errorName } from '../x509/error-codes.js';
import { DATES } from './causes/dates.js';
import { EXTENSIONS } from './causes/extensions.js';
import { ISSUERS } from './causes/issuers.js';
import { NAMES } from './causes/names.js';
import { POLICIES } from './causes/policies.js';
import { PURPOSES } from './causes/purposes.js';
import { REVOCATION } from './causes/revocation.js';
import { STRENGTH } from './causes/strength.js';
import type { Picture } from './drawing.js';
import type { Problem } from './inquiry.js';
import { type Diagnoses, Inquiry } from './inquiry.js';
import type { Fault } from './noise.js';
import { isSame, NO_ISSUER, withoutNoise } from './noise.js';
import { WORDINGS } from './sentences.js';
import { capitalized, counted, type Dialect, issuerNameOf, nameOf, sentences, titleOf } from './words.js';

export { draw } from './drawing.js';

export interface Account extends Picture {
  readonly summary: string;
  readonly complete: boolean;
}

const DIAGNOSES: Diagnoses = {
  ...DATES,
  ...EXTENSIONS,
  ...ISSUERS,
  ...NAMES,
  ...POLICIES,
  ...PURPOSES,
  ...REVOCATION,
  ...STRENGTH,
};

const INCOMPLETE =
  'There may be more problems, and more to say about these: the trust and CRLs of this result have ' +
  'changed or been freed. Call explain() on the result itself, soon after the verification.';

const TOO_LARGE =
  'There may be more problems: a chain this large is checked further only once it reaches a trust anchor.';

interface Worded {
  readonly problem: Problem;
  readonly headline: string;
  /** Whether a diagnosis has established more than the code says. */
  readonly isDiagnosed: boolean;
}

function word(fault: Fault, inquiry: Inquiry, byLibcrypto: boolean): Worded {
  const { code, depth, chain, inCrlPath } = fault;
  const name = errorName(code);
  // A policy error is about the chain as a whole, for which its target stands.
  const certificate = fault.certificate ?? chain[depth] ?? chain[0];
  let it = certificate ? titleOf(certificate, depth) : 'the target';
  if (certificate && inCrlPath && depth === 0) it = `the CRL signer ${nameOf(certificate)}`;
  const It = capitalized(it);
  const diagnosis = name === 'UNKNOWN' || !byLibcrypto ? undefined : DIAGNOSES[name];
  const finding = certificate && diagnosis?.({ ...fault, certificate, it, It }, inquiry);

  const { say } = inquiry;
  const issuer = certificate ? issuerNameOf(certificate) : 'its issuer';
  const values: Record<string, unknown> = { ...say, it, It, issuer, message: addon.errorText(code) };
  const fill = (text: string): string =>
    text.replace(/\{(flag:)?(\w+)\}/g, (_, isFlag, key) => (isFlag ? say.flag(key) : String(values[key])));
  const [, cause, fix] = WORDINGS[name === 'OK' ? 'UNSPECIFIED' : name];
  const headline = byLibcrypto
    ? (finding?.cause ?? fill(cause))
    : `${It} was refused by the application's callback with error ${code}, which libcrypto itself did not report.`;
  const problem = Object.freeze({
    code,
    name,
    depth,
    certificate,
    inCrlPath,
    cause: sentences(
      headline,
      inCrlPath && "This is in the separate chain of a CRL's signer, not in the target's.",
      finding?.detail,
      !byLibcrypto && `That error means: ${fill(cause)}`,
    ),
    fix: finding?.fix ?? fill(fix),
  });
  return { problem, headline, isDiagnosed: finding !== undefined };
}

const faultIn =
  (chain: readonly Certificate[]) =>
  ({ code, depth, certificate, inCrlPath }: VerifyFailure): Fault => ({
    code,
    depth,
    certificate,
    inCrlPath,
    chain: inCrlPath ? [] : chain,
  });

/** The errors that the result did not get to. */
function laterFaults(faults: readonly Fault[], chain: readonly Certificate[], inquiry: Inquiry): Fault[] {
  const depth = chain.length - 1;
  const top = chain[depth];
  const isLoose =
    top && depth > 0 && faults.some(({ code, inCrlPath }) => !inCrlPath && NO_ISSUER.includes(code));
  const dated = isLoose
    ? inquiry.dateErrorsOf(top).filter((code) => !inquiry.evidence?.tolerate?.includes(code))
    : [];
  return [
    // The first run never tried to download those CRLs.
    ...faults.filter(({ code }) => !(inquiry.evidence?.downloads && code === Code.UNABLE_TO_GET_CRL)),
    ...dated.map((code) => ({ code, depth, certificate: top, inCrlPath: false, chain })),
  ];
}

function rejection(result: Rejected, evidence: Evidence | undefined, say: Dialect): Account {
  let inquiry = new Inquiry(evidence, say);
  let survey = inquiry.survey();
  const agrees = (one: Certificate, depth: number): boolean => survey?.chain[depth]?.equals(one) !== false;
  if (
    evidence &&
    survey &&
    !result.partialChain.every(agrees) &&
    !survey.faults.some((fault) => isSame(fault, result.error))
  ) {
    // A folder of certificates has changed since.
    inquiry = new Inquiry({ ...evidence, grounds: undefined }, say);
    survey = undefined;
  }
  const chain = survey?.chain.length ? survey.chain : result.partialChain;
  const surveyed = (failure: VerifyFailure): Fault =>
    survey?.faults.find((fault) => isSame(fault, failure)) ?? faultIn(result.partialChain)(failure);
  const own = [result.error, ...result.errors].map(surveyed);
  const waived = withoutNoise(result.waived.map(surveyed));
  const later = laterFaults(survey?.faults ?? [], chain, inquiry).filter(
    (fault) => !result.waived.some((other) => isSame(fault, other)),
  );
  // What follows from a waived error is still noise, unless it is the verdict's own error.
  const faults = withoutNoise([...own, ...later, ...waived]).filter(
    (fault) => own.includes(fault) || later.includes(fault),
  );

  // A callback can set any code, and a diagnosis of that would find a cause that is not there.
  const isReal = (fault: Fault): boolean =>
    !survey ||
    survey.gaveUp ||
    !evidence?.hadCallback ||
    !own.includes(fault) ||
    fault.code === Code.UNSPECIFIED ||
    (fault.code === Code.INVALID_CALL && !fault.certificate) ||
    survey.faults.includes(fault);
  const isEcho = ({ problem, isDiagnosed }: Worded, index: number): boolean =>
    index > 0 &&
    problem.code === Code.INVALID_PURPOSE &&
    !isDiagnosed &&
    faults.some(
      ({ code, depth }) =>
        depth === problem.depth && (code === Code.INVALID_CA || code === Code.CERT_REJECTED),
    );
  const worded = faults
    .map((fault) => word(fault, inquiry, isReal(fault)))
    .filter((one, index) => !isEcho(one, index));
  const more = worded.length - 1;
  return {
    ok: false,
    summary: sentences(
      worded[0]?.headline,
      more > 0 && `There ${more === 1 ? 'is' : 'are'} ${counted(more, 'more problem')}.`,
    ),
    complete: survey?.gaveUp === false,
    problems: worded.map(({ problem }) => problem),
    waived: waived.map((fault) => word(fault, inquiry, true).problem),
    chain,
    untrustedCount: survey?.untrustedCount,
    notes: survey?.gaveUp === false ? [] : [survey ? TOO_LARGE : INCOMPLETE],
  };
}

function acceptance(result: Accepted, evidence: Evidence | undefined, say: Dialect): Account {
  const { chain, untrustedCount } = result;
  const inquiry = new Inquiry(evidence, say);
  const waived = withoutNoise(result.waived.map(faultIn(chain))).map(
    (fault) => word(fault, inquiry, true).problem,
  );
  const [target] = chain;
  const anchor = chain.at(-1);
  const it = target ? capitalized(titleOf(target, 0)) : 'The target';
  let summary = `${it} is accepted.`;
  if (waived.length > 0)
    summary = `${it} is accepted, but only by letting ${counted(waived.length, 'error')} pass.`;
  else if (anchor && chain.length > 1)
    summary = `${it} is accepted, through a chain to ${titleOf(anchor, chain.length - 1)}.`;
  return { ok: true, summary, complete: true, problems: [], waived, chain, untrustedCount, notes: [] };
}

export function accountOf(result: VerifyResult, evidence: Evidence | undefined, say: Dialect): Account {
  addon.keepParsed(true);
  try {
    return result.ok ? acceptance(result, evidence, say) : rejection(result, evidence, say);
  } finally {
    addon.keepParsed(false);
  }
}
