import { addon } from '../native/addon.js';
import type { MemoryHandle, VerifierHandle } from '../native/declarations.js';
import type { Crl } from '../x509/crl.js';
import { type Settings, withCrlCheck } from './settings.js';
import type { TrustStore } from './trust-store.js';
import { VerdictCache } from './verdict-cache.js';

/** A verifier between two changes of its trust or CRLs, with the verdicts that hold for that long. */
export class Generation {
  readonly handle: VerifierHandle;
  readonly cache: VerdictCache | undefined;
  readonly #revision: number;

  constructor(
    readonly settings: Settings,
    readonly store: TrustStore,
    /** Undefined if there have never been any. An empty list still asks for a check, which then fails. */
    readonly crls: readonly Crl[] | undefined,
    memory: MemoryHandle | undefined,
  ) {
    const { parameters, profile, tolerate, requiredEku, collectErrors } = settings;
    this.handle = addon.newVerifier({
      store: store.handle,
      crls: crls?.map((crl) => crl.handle) ?? [],
      parameters: this.checksCrls ? withCrlCheck(parameters, 'leaf') : parameters,
      profile,
      tolerate,
      requiredEku,
      collectErrors,
      memory,
      packs: true,
    });
    this.cache =
      settings.accelerate && settings.cacheSize > 0 ? new VerdictCache(settings.cacheSize) : undefined;
    this.#revision = store.revision;
  }

  get checksCrls(): boolean {
    return this.crls !== undefined || this.store.crls.length > 0;
  }

  /** Whether something has been added to the store since. */
  get isStale(): boolean {
    return this.#revision !== this.store.revision;
  }
}
