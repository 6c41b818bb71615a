import { abortable } from '../base/abort.js';
import { nowInSeconds } from '../base/clock.js';
import { errorWith, hasCode } from '../base/errors.js';
import { checkOptionNames, type Optional, signalOption } from '../base/options.js';
import { addon } from '../native/addon.js';
import type { ContextHandle, MemoryHandle, Outcome } from '../native/declarations.js';
import { replyTo } from '../native/mailbox.js';
import type { CertificateInput } from '../x509/certificate.js';
import { explainPeerCertificates } from '../x509/certificate-input.js';
import { type Crl, type CrlInput, readCrls, readCrlsAsync } from '../x509/crl.js';
import type { VerifyCallback } from './context-view.js';
import { converse, converseSync } from './conversation.js';
import { keepVerifierEvidence } from './evidence.js';
import { Generation } from './generation.js';
import { unpack } from './packed.js';
import { type Request, readRequest, type VerifyOptions } from './request.js';
import { resultOf, type VerifyResult } from './result.js';
import { readSettings, type Settings, type VerifierOptions } from './settings.js';
import { Tally, type VerifierStats } from './tally.js';
import { checkTargetOrder } from './target-order.js';
import { TrustStore } from './trust-store.js';

/** The message on the diagnostics channel `certpath:verify`, for each result. */
export interface VerifyEvent {
  readonly verifier: Verifier;
  readonly result: VerifyResult;
  readonly cached: boolean;
}

/** Each part that is given replaces all of the earlier one. */
export type VerifierUpdate = Optional<{ trust: TrustStore | CertificateInput; crls: CrlInput }>;

/** @internal A result, and what `holds` needs to tell whether the same call would give it again. */
export interface Standing {
  readonly result: VerifyResult;
  /** A number and not the generation, which an idle connection would keep alive with all of its CRLs. */
  readonly epoch: number;
  readonly from: number;
  readonly until: number;
  readonly time: number | undefined;
}

const UPDATE_NAMES = new Set(['trust', 'crls']);
const ASYNC_UPDATE_NAMES = new Set(['signal']);

/** After this many updates during one call, it is made on the event loop, where none can overtake it. */
const MOST_ATTEMPTS = 3;

/** Verifies certificates against one set of trust anchors, CRLs and rules. Make it once, and keep it. */
export class Verifier {
  readonly #settings: Settings;
  readonly #memory: MemoryHandle | undefined;
  readonly #tally: Tally;
  #generation: Generation;
  #epoch = 0;
  // Updates take effect in the order in which they were asked for, however long each takes to load.
  readonly #turns = { last: 0, trust: 0, crls: 0 };

  constructor(options: VerifierOptions) {
    this.#settings = readSettings(options);
    const { accelerate, limits } = this.#settings;
    this.#memory = accelerate ? addon.newMemory() : undefined;
    this.#tally = new Tally(this, limits, this.#memory);
    const crls = options.crls === undefined ? undefined : readCrls(options.crls, 'crls', limits);
    this.#generation = new Generation(this.#settings, this.#storeOf(options.trust), crls, this.#memory);
  }

  /**
   * Verifies on a thread. A bundle as the target means the leaf first, and the rest untrusted. The
   * result is for the trust and CRLs in force when it is given; with a callback, when the call began.
   */
  async verify(target: CertificateInput, options?: VerifyOptions): Promise<VerifyResult> {
    const request = readRequest(target, options, this.#settings);
    try {
      for (let attempt = 1; attempt <= MOST_ATTEMPTS; attempt++) {
        const generation = this.#current();
        const time = request.time ?? nowInSeconds();
        const callback = this.#callbackFor(request, generation);
        const known = callback ? undefined : generation.cache?.get(request, time);
        if (known) return this.#tally.count(known, true);
        checkTargetOrder(request.certificates, request.bundled);
        if (callback) return await this.#verifyWithCallback(request, generation, time, callback);
        const outcome = await this.#verifyOnThread(request, generation, time);
        if (generation === this.#current()) return this.#conclude(request, generation, time, outcome);
      }
      return this.#verifyNow(request);
    } catch (error) {
      throw this.#explained(error, request);
    }
  }

  /** The same, on the calling thread. */
  verifySync(target: CertificateInput, options?: VerifyOptions): VerifyResult {
    const request = readRequest(target, options, this.#settings);
    try {
      return this.#verifyNow(request);
    } catch (error) {
      throw this.#explained(error, request);
    }
  }

  /** Replaces the trust, the CRLs or both, at once. If it throws, nothing has changed. */
  update(changes: VerifierUpdate): void {
    const { trust, crls } = checkedUpdate(changes);
    const { limits } = this.#settings;
    this.#apply(
      ++this.#turns.last,
      trust === undefined ? undefined : this.#storeOf(trust),
      crls === undefined ? undefined : readCrls(crls, 'crls', limits),
    );
  }

  /** The same, with the parsing off the event loop. Until it resolves, the earlier trust and CRLs apply. */
  async updateAsync(changes: VerifierUpdate, options: Optional<{ signal: AbortSignal }> = {}): Promise<void> {
    const { trust, crls } = checkedUpdate(changes);
    checkOptionNames(options, ASYNC_UPDATE_NAMES, 'updateAsync()');
    signalOption(options.signal)?.throwIfAborted();
    const { limits } = this.#settings;
    const turn = ++this.#turns.last;
    const loading = Promise.all([
      trust === undefined || trust instanceof TrustStore
        ? trust
        : TrustStore.loadAsync(trust, 'trust', limits, this.#settings.accelerate),
      crls === undefined ? undefined : readCrlsAsync(crls, 'crls', limits),
    ]);
    this.#apply(turn, ...(await abortable(loading, options.signal)));
  }

  stats(): VerifierStats {
    return this.#tally.read(this.#current().cache?.size ?? 0);
  }

  /** @internal The settings, trust and CRLs that are in force. */
  get inForce(): Pick<Generation, 'settings' | 'store' | 'crls'> {
    return this.#current();
  }

  /** @internal `verify`, but with no promise when the verdict is cached. */
  decide(target: CertificateInput, options?: VerifyOptions): Standing | Promise<Standing> {
    const request = readRequest(target, options, this.#settings);
    const known = this.#standing(request);
    if (known) {
      this.#tally.count(known.result, true);
      return known;
    }
    return this.verify(target, options).then(
      (result) => this.#standing(request) ?? { result, epoch: -1, from: 0, until: 0, time: undefined },
    );
  }

  /** @internal libcrypto's verdict alone, for work that no caller asked for: it runs no callback, and is neither counted nor cached. */
  probe(target: CertificateInput, untrusted: CertificateInput): VerifyResult {
    const { certificates, time = nowInSeconds() } = readRequest(target, { untrusted }, this.#settings);
    const { handle, store } = this.#current();
    return resultOf(
      unpack(addon.verifySync(handle, certificates, time, undefined, false), certificates, store),
    );
  }

  /** @internal The verdict cache's own conditions, without the look-up. */
  holds({ epoch, from, until, time = nowInSeconds() }: Standing): boolean {
    this.#current();
    return epoch === this.#epoch && time >= from && time < until;
  }

  #storeOf(trust: TrustStore | CertificateInput): TrustStore {
    const { limits, accelerate } = this.#settings;
    return trust instanceof TrustStore ? trust : TrustStore.load(trust, 'trust', limits, accelerate);
  }

  #standing(request: Request): Standing | undefined {
    const generation = this.#current();
    if (this.#callbackFor(request, generation)) return undefined;
    const { time } = request;
    const entry = generation.cache?.find(request, time ?? nowInSeconds());
    return entry && { result: entry.result, epoch: this.#epoch, from: entry.from, until: entry.until, time };
  }

  #apply(turn: number, store: TrustStore | undefined, crls: readonly Crl[] | undefined): void {
    const turns = this.#turns;
    const newStore = turn > turns.trust ? store : undefined;
    const newCrls = turn > turns.crls ? crls : undefined;
    const old = this.#generation;
    // A verifier that has checked revocation goes on doing so, even if its CRLs leave with the old store.
    const keptCrls = old.crls ?? (old.checksCrls ? [] : undefined);
    this.#generation = new Generation(
      this.#settings,
      newStore ?? old.store,
      newCrls ?? keptCrls,
      this.#memory,
    );
    this.#epoch++;
    if (newStore) turns.trust = turn;
    if (newCrls) turns.crls = turn;
  }

  #current(): Generation {
    if (this.#generation.isStale) this.#apply(0, undefined, undefined);
    return this.#generation;
  }

  #callbackFor(request: Request, generation: Generation): VerifyCallback | undefined {
    const standing = this.#settings.callback ?? generation.store.verifyCallback;
    if (!standing || !request.callback) return standing ?? request.callback;
    throw errorWith(
      'INVALID_OPTION',
      "The call's callback would switch off the one that the verifier or its store has. Combine the two.",
    );
  }

  #verifyNow(request: Request): VerifyResult {
    const generation = this.#current();
    const time = request.time ?? nowInSeconds();
    const callback = this.#callbackFor(request, generation);
    const known = callback ? undefined : generation.cache?.get(request, time);
    if (known) return this.#tally.count(known, true);
    checkTargetOrder(request.certificates, request.bundled);
    if (callback) {
      const handle = prepare(request, generation, time);
      try {
        return this.#conclude(request, generation, time, converseSync({ handle, callback }));
      } finally {
        addon.contextDispose(handle);
      }
    }
    const { certificates, parameters, collectErrors } = request;
    return this.#conclude(
      request,
      generation,
      time,
      addon.verifySync(generation.handle, certificates, time, parameters, collectErrors),
    );
  }

  #verifyOnThread(request: Request, generation: Generation, time: number): Promise<Outcome | string> {
    const { certificates, parameters, collectErrors, signal } = request;
    const leave = this.#tally.enter(certificates);
    const cancellation = signal && addon.newCancellation();
    const outcome = replyTo<Outcome | string>(
      (mailbox, ticket) =>
        addon.verifyAsync(
          generation.handle,
          certificates,
          time,
          parameters,
          collectErrors,
          mailbox,
          ticket,
          cancellation,
        ),
      // An aborted call holds its place, and its memory, until a thread has dropped it.
      leave,
    );
    return abortable(outcome, signal, cancellation && (() => addon.cancel(cancellation)));
  }

  async #verifyWithCallback(
    request: Request,
    generation: Generation,
    time: number,
    callback: VerifyCallback,
  ): Promise<VerifyResult> {
    const leave = this.#tally.enter(request.certificates);
    let handle: ContextHandle | undefined;
    try {
      handle = prepare(request, generation, time);
      const outcome = await converse({ handle, callback }, this.#settings.callbackTimeout, request.signal);
      return this.#conclude(request, generation, time, outcome);
    } finally {
      leave();
      if (handle) addon.contextDispose(handle);
    }
  }

  #conclude(request: Request, generation: Generation, time: number, given: Outcome | string): VerifyResult {
    const outcome = unpack(given, request.certificates, generation.store);
    const result = resultOf(outcome, request.certificates[0]);
    if (!result.ok) keepVerifierEvidence(result, request, generation, time, outcome[4]);
    generation.cache?.set(request, outcome[3], outcome[4], result);
    return this.#tally.count(result, false);
  }

  /** The addon says that a certificate is malformed, but not which one, or what it is instead. */
  #explained(error: unknown, request: Request): unknown {
    if (hasCode(error, 'INVALID_CERTIFICATE'))
      explainPeerCertificates(request.certificates, this.#settings.limits);
    return error;
  }
}

function prepare(
  { certificates, parameters, collectErrors }: Request,
  generation: Generation,
  time: number,
): ContextHandle {
  return addon.prepareContext(generation.handle, certificates, time, parameters, collectErrors);
}

function checkedUpdate(changes: VerifierUpdate): VerifierUpdate {
  checkOptionNames(changes, UPDATE_NAMES, 'update()');
  if (changes.trust !== undefined || changes.crls !== undefined) return changes;
  throw errorWith('INVALID_OPTION', 'update() needs `trust`, `crls` or both.');
}
