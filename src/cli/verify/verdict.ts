import type { CertpathError } from '../../base/errors.js';
import { addon } from '../../native/addon.js';
import type { Binary, NativePolicies, Outcome } from '../../native/declarations.js';
import type { ContextView } from '../../verify/context-view.js';
import { VerifyErrorCode as Code } from '../../x509/error-codes.js';
import type { Session } from '../verification/session.js';

/** `openssl verify` goes on after these, to show what else is wrong. */
const CONTINUES_AFTER: ReadonlySet<number> = new Set([
  Code.CERT_HAS_EXPIRED,
  Code.CRL_NOT_YET_VALID,
  Code.CRL_HAS_EXPIRED,
  Code.DEPTH_ZERO_SELF_SIGNED_CERT,
  Code.PATH_LENGTH_EXCEEDED,
  Code.INVALID_PURPOSE,
  Code.UNHANDLED_CRITICAL_EXTENSION,
  Code.INVALID_NON_CA,
  Code.NO_EXPLICIT_POLICY,
  Code.SIGNATURE_ALGORITHM_INCONSISTENCY,
  Code.INVALID_CA,
  Code.PATHLEN_INVALID_FOR_NON_CA,
  Code.PATHLEN_WITHOUT_KU_KEY_CERT_SIGN,
  Code.KU_KEY_CERT_SIGN_INVALID_FOR_NON_CA,
  Code.ISSUER_NAME_EMPTY,
  Code.SUBJECT_NAME_EMPTY,
  Code.MISSING_AUTHORITY_KEY_IDENTIFIER,
  Code.MISSING_SUBJECT_KEY_IDENTIFIER,
  Code.EMPTY_SUBJECT_ALT_NAME,
  Code.EMPTY_SUBJECT_SAN_NOT_CRITICAL,
  Code.CA_BCONS_NOT_CRITICAL,
  Code.AUTHORITY_KEY_IDENTIFIER_CRITICAL,
  Code.SUBJECT_KEY_IDENTIFIER_CRITICAL,
  Code.CA_CERT_MISSING_KEY_USAGE,
  Code.EXTENSIONS_REQUIRE_VERSION_3,
]);

export interface Verdict {
  readonly ok: boolean;
  readonly outcome: Outcome;
}

/** Hears of each step at which `openssl verify` prints something. */
export interface Progress {
  error(context: ContextView): void;
  policies(policies: NativePolicies): void;
}

export async function verdictOn(target: Binary, session: Session, progress?: Progress): Promise<Verdict> {
  const { outcome, storedError } = await session.verify(target, (ok, context) => {
    const { error } = context;
    if (ok === 0) progress?.error(context);
    if (ok === 0 ? error === Code.NO_EXPLICIT_POLICY : ok === 2 && error === Code.OK) {
      progress?.policies(addon.contextPolicies(context.handle) ?? [false, [], []]);
    }
    return ok !== 0 || CONTINUES_AFTER.has(error);
  });
  // Going on is not forgiving. An error in the path of a CRL's signer is stored in a context of its
  // own, though, so openssl prints it and then says OK.
  return { ok: outcome[0] === 1 && storedError === Code.OK, outcome };
}

/** One form of the output. `name` is the target as it was given, or `stdin`. */
export interface Report {
  readonly progress?: Progress;
  verdict(name: string, verdict: Verdict): void;
  /** The target got no verdict, usually because it could not be read. */
  trouble(name: string, error: CertpathError): void;
  end?(ok: boolean): void;
}
