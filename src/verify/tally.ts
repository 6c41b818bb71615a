// What a verifier has done, and what it is waiting for.
import { errorWith } from '../base/errors.js';
import type { Limits } from '../base/limits.js';
import { addon } from '../native/addon.js';
import type { Binary, MemoryHandle } from '../native/declarations.js';
import type { VerifyResult } from './result.js';

export interface VerifierStats {
  /** Calls that gave a result: `accepted + rejected`, and `cacheHits + cacheMisses`. */
  readonly verifications: number;
  readonly accepted: number;
  readonly rejected: number;
  readonly cacheHits: number;
  readonly cacheMisses: number;
  /** Verdicts in the cache now. */
  readonly cacheEntries: number;
  /** Intermediates that are kept parsed. */
  readonly knownIntermediates: number;
  /** Runs that did not have to check the signatures above the target again. */
  readonly provenChainHits: number;
  /** Asynchronous calls that are waiting or running now. */
  readonly queueDepth: number;
  /** Calls that were refused because too many were waiting. */
  readonly overloads: number;
}

/** How many runs pass between two reports of the native memory to V8. */
const REPORT_INTERVAL = 256;

export class Tally {
  readonly #verifier: object;
  readonly #limits: Limits;
  readonly #memory: MemoryHandle | undefined;
  readonly #channel = process.getBuiltinModule('node:diagnostics_channel').channel('certpath:verify');
  #accepted = 0;
  #hits = 0;
  #misses = 0;
  #pending = 0;
  #pendingBytes = 0;
  #overloads = 0;

  constructor(verifier: object, limits: Limits, memory: MemoryHandle | undefined) {
    this.#verifier = verifier;
    this.#limits = limits;
    this.#memory = memory;
  }

  count(result: VerifyResult, cached: boolean): VerifyResult {
    if (result.ok) this.#accepted++;
    if (cached) this.#hits++;
    else if (this.#misses++ % REPORT_INTERVAL === 0 && this.#memory) addon.measureMemory(this.#memory);
    if (this.#channel.hasSubscribers) this.#channel.publish({ verifier: this.#verifier, result, cached });
    return result;
  }

  /** Takes a place in the queue, or throws. Returns the function that gives it back. */
  enter(certificates: readonly Binary[]): () => void {
    let size = 0;
    for (const bytes of certificates) size += bytes.length;
    const { pendingCalls, pendingBytes } = this.#limits;
    if (this.#pending >= pendingCalls || this.#pendingBytes + size > pendingBytes) {
      this.#overloads++;
      const limit = this.#pending >= pendingCalls ? 'pendingCalls' : 'pendingBytes';
      throw errorWith(
        'OVERLOADED',
        `${this.#pending} verifications are waiting already. Try again later, or raise limits.${limit}.`,
      );
    }
    this.#pending++;
    this.#pendingBytes += size;
    return () => {
      this.#pending--;
      this.#pendingBytes -= size;
    };
  }

  read(cacheEntries: number): VerifierStats {
    const [knownIntermediates, provenChainHits] = this.#memory ? addon.measureMemory(this.#memory) : [0, 0];
    const verifications = this.#hits + this.#misses;
    return {
      verifications,
      accepted: this.#accepted,
      rejected: verifications - this.#accepted,
      cacheHits: this.#hits,
      cacheMisses: this.#misses,
      cacheEntries,
      knownIntermediates,
      provenChainHits,
      queueDepth: this.#pending,
      overloads: this.#overloads,
    };
  }
}
