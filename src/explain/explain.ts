import { errorWith } from '../base/errors.js';
import { describe } from '../base/options.js';
import { evidenceFor } from '../verify/evidence.js';
import type { VerifyResult } from '../verify/result.js';
import { Certificate } from '../x509/certificate.js';
import type { Account } from './account.js';
import type { Problem } from './inquiry.js';
import { loadAccount } from './load-account.js';
import { LIBRARY } from './words.js';

/** It tells what you trust and require, so it is for your logs and not for the peer. */
export interface Explanation {
  /** The result's own. */
  readonly ok: boolean;
  /** One line. */
  readonly summary: string;
  /** The result's `error` first, and then all the others that are not mere consequences. */
  readonly problems: readonly Problem[];
  /** Errors that `tolerate` or a callback let pass. */
  readonly waived: readonly Problem[];
  /** From the target up, as far as it could be built. */
  readonly chain: readonly Certificate[];
  /** False when there may be more problems: the trust or CRLs are gone, or an untrusted chain is very large. */
  readonly complete: boolean;
  /** The problems, and the chain as a tree. */
  toString(): string;
}

export const USUAL_WIDTH = 100;

export function explanationOf(account: Account): Explanation {
  const { ok, summary, problems, waived, chain, complete } = account;
  const explanation = {
    ok,
    summary,
    problems: Object.freeze(problems),
    waived: Object.freeze(waived),
    chain: Object.freeze([...chain]),
    complete,
  };
  const value = (): string => loadAccount().draw(account, { width: USUAL_WIDTH, colour: false });
  return Object.freeze(Object.defineProperty(explanation, 'toString', { value }));
}

function isResult(value: unknown): value is VerifyResult {
  const { ok, chain, partialChain, error, errors, waived } = Object(value) as Record<string, unknown>;
  const links = ok ? chain : partialChain;
  return (
    (ok === true || (ok === false && typeof error === 'object' && error !== null && Array.isArray(errors))) &&
    Array.isArray(waived) &&
    Array.isArray(links) &&
    links.every((link) => link instanceof Certificate)
  );
}

/**
 * Says what is wrong, where, and what to do. For a rejection it verifies again on the calling thread,
 * as of the same time and past every error, without callbacks or statistics. The verdict stays the result's.
 */
export function explain(result: VerifyResult): Explanation {
  if (!isResult(result)) {
    const hint = (result as unknown) instanceof Promise ? ' Await it first.' : '';
    throw errorWith(
      'INVALID_ARGUMENT',
      `explain() takes the result of a verification, not ${describe(result)}.${hint}`,
    );
  }
  return explanationOf(loadAccount().accountOf(result, result.ok ? undefined : evidenceFor(result), LIBRARY));
}
