import { LRUCache } from 'lru-cache';
import { abortable } from '../../base/abort.js';
import { errorWith } from '../../base/errors.js';
import { checkOptionNames, signalOption } from '../../base/options.js';
import { slotOf } from '../../native/binary.js';
import type { VerifyFailure } from '../../verify/result.js';
import { AcceptedChain } from '../../verify/result.js';
import type { Certificate } from '../../x509/certificate.js';
import { BYTES } from '../../x509/certificate-input.js';
import type { VerifyErrorName } from '../../x509/error-codes.js';
import type { RevocationChecker as Checker, RevocationCheckOptions, RevocationResult } from '../types.js';
import { GOOD, revokedResult, unknownResult } from './results.js';
import { type CheckerSettings, type RevocationCheckerOptions, readCheckerSettings } from './settings.js';
import { Statuses } from './statuses.js';

type Chain = readonly Certificate[];

interface Memo {
  readonly chain: Chain;
  readonly result: Promise<RevocationResult>;
  readonly until: number;
  readonly revision: number;
}

const CHECK_NAMES = new Set(['signal']);

/** With only these waived, a trusted CA has still signed the addresses in the chain. */
const HARMLESS = new Set<VerifyErrorName>([
  'CERT_HAS_EXPIRED',
  'CERT_NOT_YET_VALID',
  'INVALID_PURPOSE',
  'UNHANDLED_CRITICAL_EXTENSION',
  'HOSTNAME_MISMATCH',
  'EMAIL_MISMATCH',
  'IP_ADDRESS_MISMATCH',
  'UNABLE_TO_GET_CRL',
  'CRL_HAS_EXPIRED',
  'CRL_NOT_YET_VALID',
  'DIFFERENT_CRL_SCOPE',
]);

const isHarmful = ({ name }: VerifyFailure): boolean => !HARMLESS.has(name);

/** The hash only picks a slot; `isSame` compares every byte. */
function slotFor(chain: Chain): number {
  let slot = 0;
  for (const certificate of chain) slot = slotOf(certificate[BYTES], slot);
  return slot;
}

function isSame(a: Chain, b: Chain): boolean {
  return a === b || (a.length === b.length && a.every((link, depth) => link[BYTES] === b[depth]?.[BYTES]));
}

/** A chain counts as one entry for each 8 KiB, so that padding cannot grow memory. */
function weightOf({ chain }: Memo): number {
  return Math.ceil(chain.reduce((sum, link) => sum + link[BYTES].length, 1) / 8192);
}

/**
 * Asks the OCSP responders and CRL distribution points that verified certificates name. Make it
 * once, and keep it: it remembers the answers.
 */
export class RevocationChecker implements Checker {
  readonly #settings: CheckerSettings;
  readonly #closing = new AbortController();
  readonly #statuses: Statuses;
  readonly #memos: LRUCache<number, Memo>;

  constructor(options: RevocationCheckerOptions = {}) {
    this.#settings = readCheckerSettings(options);
    this.#statuses = new Statuses(this.#settings, this.#closing.signal);
    this.#memos = new LRUCache({ maxSize: this.#settings.cacheSize, sizeCalculation: weightOf });
  }

  /**
   * The status now. `chain` must be the very array that an accepted result of a `Verifier` holds:
   * any other list is refused, so that no address in an unverified certificate is ever fetched.
   */
  check(chain: Chain, options?: RevocationCheckOptions): Promise<RevocationResult> {
    try {
      if (options !== undefined) checkOptionNames(options, CHECK_NAMES, 'check()');
      const signal = signalOption(options?.signal);
      signal?.throwIfAborted();
      const waived = AcceptedChain.waivedIn(chain);
      if (!waived) {
        throw errorWith(
          'INVALID_ARGUMENT',
          'check() takes the `chain` of a result that a Verifier has accepted, and not a copy or any other list. Verify first, and pass result.chain.',
        );
      }
      const harmful = waived.length > 0 ? waived.find(isHarmful) : undefined;
      const memo = harmful ? undefined : this.#memos.get(slotFor(chain));
      if (
        memo?.revision === this.#statuses.revision &&
        Date.now() < memo.until &&
        isSame(memo.chain, chain)
      ) {
        return memo.result;
      }
      this.#closing.signal.throwIfAborted();
      return abortable(this.#decide(chain, harmful), signal);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Ends every request. Checks that are under way, and later ones, throw `INVALID_STATE`. */
  close(): void {
    this.#closing.abort(errorWith('INVALID_STATE', 'The RevocationChecker is closed.'));
    this.#memos.clear();
  }

  async #decide(chain: Chain, harmful: VerifyFailure | undefined): Promise<RevocationResult> {
    const { scope, softFail } = this.#settings;
    const link = (depth: number): Certificate => chain[depth] as Certificate;
    if (harmful || chain.length === 1) {
      const message = harmful
        ? `its chain was accepted despite ${harmful.name}, so its addresses are not used`
        : 'it is itself the trust anchor, so there is no issuer to ask';
      return unknownResult(this.#statuses.unasked('NO_ISSUER', message, true), link(0), 0, softFail);
    }

    const { revision } = this.#statuses;
    let result: RevocationResult = GOOD;
    let until = Number.POSITIVE_INFINITY;
    // From the top, because the addresses below a revoked CA may be a thief's.
    for (let depth = scope === 'chain' ? chain.length - 2 : 0; depth >= 0 && result.ok; depth--) {
      const { finding, until: end } = await this.#statuses.of(link(depth), link(depth + 1));
      until = Math.min(until, end);
      if (finding.status === 'revoked') result = revokedResult(finding, link(depth), depth);
      if (finding.status === 'unknown') result = unknownResult(finding, link(depth), depth, softFail);
    }
    this.#closing.signal.throwIfAborted();

    // Callers who waited together get one object. A revocation can outdate only an acceptance.
    const slot = slotFor(chain);
    const stamp = result.ok ? revision : this.#statuses.revision;
    const memo = this.#memos.get(slot);
    const isTwin = memo?.until === until && memo.revision === stamp && isSame(memo.chain, chain);
    if (isTwin && Date.now() < until) return memo.result;
    this.#memos.set(slot, { chain, result: Promise.resolve(result), until, revision: stamp });
    return result;
  }
}
