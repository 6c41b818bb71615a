import type { LRUCache } from 'lru-cache';
import { addon } from '../native/addon.js';
import { slotOf } from '../native/binary.js';
import type { Binary, NativePolicies, NativeProblem, Outcome } from '../native/declarations.js';
import { type Certificate, parsedCertificate } from '../x509/certificate.js';
import { BYTES } from '../x509/certificate-input.js';
import { errorName, VerifyErrorCode, type VerifyErrorName } from '../x509/error-codes.js';
import { deepFreeze } from '../x509/fields.js';
import { weighedCache } from './lru.js';

export interface VerifyFailure {
  /** A `VerifyErrorCode`, or a number that only a newer libcrypto knows. */
  readonly code: number;
  readonly name: VerifyErrorName;
  /** 0 is the target, 1 its issuer, and so on. */
  readonly depth: number;
  /** libcrypto's own words. */
  readonly message: string;
  /** Undefined when the error is about the chain as a whole, or about a raw key. */
  readonly certificate: Certificate | undefined;
  /** True when it is about the chain of a CRL's signer; `depth` then counts in that chain. */
  readonly inCrlPath: boolean;
}

/** The OIDs that RFC 5280's policy processing has left. */
export interface PolicySet {
  /** Whether the chain or the flags required a policy. */
  readonly explicit: boolean;
  readonly authority: readonly string[];
  /** Those of `authority` that are among the acceptable `policies`. */
  readonly user: readonly string[];
}

export interface Accepted {
  readonly ok: true;
  /** From the target to the trust anchor. */
  readonly chain: readonly Certificate[];
  /** How many at the start of `chain` did not come from the trusted ones. */
  readonly untrustedCount: number;
  /** Errors that `tolerate` or a callback let pass. */
  readonly waived: readonly VerifyFailure[];
  /** Undefined unless policies were checked. */
  readonly policies: PolicySet | undefined;
  /** The certificate's name that matched `hostname`; it may be a wildcard. */
  readonly matchedHostname: string | undefined;
}

export interface Rejected {
  readonly ok: false;
  readonly error: VerifyFailure;
  /** Every error that was met and not waived. libcrypto stops at the first, unless `collectErrors` is set. */
  readonly errors: readonly VerifyFailure[];
  readonly waived: readonly VerifyFailure[];
  /** The chain as far as it was built, for diagnosis. Nothing in it is to be trusted. */
  readonly partialChain: readonly Certificate[];
}

/** Frozen, because a verifier may give the same object to many callers. */
export type VerifyResult = Accepted | Rejected;

const NONE: readonly never[] = Object.freeze([]);

/** Other callers may get the same object, so none may add to it or hide one of its fields. */
function sharedCertificate(bytes: Binary): Certificate {
  const certificate = parsedCertificate(bytes);
  Object.freeze(certificate);
  return certificate;
}

// Chains share their issuers, so that the fields of each are computed and kept once.
let issuers: LRUCache<number, Certificate> | undefined;

function issuerFor(bytes: Binary, keep: boolean): Certificate {
  issuers ??= weighedCache(2 ** 21, (issuer: Certificate) => issuer[BYTES].length);
  const slot = slotOf(bytes);
  const known = issuers.get(slot);
  if (known?.[BYTES] === bytes) return known;
  const issuer = sharedCertificate(bytes);
  if (keep) issuers.set(slot, issuer);
  return issuer;
}

function failureOf(
  [code, depth, bytes, , inCrlPath]: NativeProblem,
  chain: readonly Certificate[],
): VerifyFailure {
  const certificate =
    bytes === undefined
      ? undefined
      : (chain.find((link) => link[BYTES] === bytes) ?? sharedCertificate(bytes));
  return Object.freeze({
    code,
    name: errorName(code),
    depth,
    message: addon.errorText(code),
    certificate,
    inCrlPath,
  });
}

export function policySetOf(policies: NativePolicies | undefined): PolicySet | undefined {
  if (!policies) return undefined;
  const [explicit, authority, user] = policies;
  return deepFreeze({ explicit, authority: authority.map(([oid]) => oid), user: user.map(([oid]) => oid) });
}

function failuresOf(
  outcome: Outcome,
  waived: boolean,
  chain: readonly Certificate[],
): readonly VerifyFailure[] {
  const problems = outcome[5]?.[0].filter((problem) => problem[3] === waived);
  return problems?.length ? Object.freeze(problems.map((problem) => failureOf(problem, chain))) : NONE;
}

/** A Verifier gives its `target`, so that the result keeps that copy of the bytes and not a second one. */
export function resultOf(outcome: Outcome, target?: Binary): VerifyResult {
  // Only 1 is success: X509_verify_cert can also return a negative number.
  const ok = outcome[0] === 1;
  const chain = outcome[1].map((bytes, depth) =>
    depth > 0 ? issuerFor(bytes, ok) : sharedCertificate(bytes === target ? target : bytes),
  );
  const waived = failuresOf(outcome, true, chain);
  if (ok && target !== undefined) new AcceptedChain(chain, waived);
  Object.freeze(chain);

  if (ok) {
    const details = outcome[5];
    const policies = policySetOf(details?.[1]);
    return Object.freeze({
      ok,
      chain,
      untrustedCount: outcome[2],
      waived,
      policies,
      matchedHostname: details?.[2],
    });
  }
  const errors = failuresOf(outcome, false, chain);
  const error =
    errors.find(({ inCrlPath }) => !inCrlPath) ??
    failureOf([VerifyErrorCode.UNSPECIFIED, 0, undefined, false, false], chain);
  return Object.freeze({ ok, error, errors, waived, partialChain: chain });
}

// A constructor that returns another object lets a subclass put its private fields on that one. A
// WeakMap would do the same, but costs the garbage collector about 2% of a verification.
class Host {
  constructor(chain: object) {
    // biome-ignore lint/correctness/noConstructorReturn: see above
    return chain;
  }
}

/** @internal Lets other parts tell a chain that a Verifier has accepted from any other list of certificates. */
export class AcceptedChain extends Host {
  readonly #waived: readonly VerifyFailure[];

  /** Marks `chain`, which must not be frozen yet. */
  constructor(chain: object, waived: readonly VerifyFailure[]) {
    super(chain);
    this.#waived = waived;
  }

  /** The errors that were let pass, or undefined unless `chain` is the very array of an accepted result. */
  static waivedIn(chain: unknown): readonly VerifyFailure[] | undefined {
    return Array.isArray(chain) && #waived in chain ? chain.#waived : undefined;
  }
}
