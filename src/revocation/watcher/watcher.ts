import { EventEmitter } from 'node:events';
import { abortable } from '../../base/abort.js';
import { CertpathError, errorWith } from '../../base/errors.js';
import { describe } from '../../base/options.js';
import type { TrustStore } from '../../verify/trust-store.js';
import { Verifier } from '../../verify/verifier.js';
import type { Certificate } from '../../x509/certificate.js';
import type { Crl } from '../../x509/crl.js';
import type { Feed, Problem } from './feed.js';
import { FileFollower } from './file-follower.js';
import { Holdings, isSameList } from './holdings.js';
import { Rounds } from './rounds.js';
import { readWatcherSettings, type TrustWatcherOptions } from './settings.js';
import { UrlFollower } from './url-follower.js';

/** Each part is all that the verifier now has of it, or undefined if it has not changed. */
export interface TrustUpdate {
  readonly trust: readonly Certificate[] | undefined;
  readonly crls: readonly Crl[] | undefined;
}

export interface TrustWatcherEvents {
  /** After the verifier has taken it. */
  update: [update: TrustUpdate];
  /** Once when a problem appears. `source` is the file, the URL or the option. With no listener, it is a process warning. */
  error: [error: CertpathError, source: string];
}

const identityOf = ({ digest, error }: Problem): string => digest + error.message;

/**
 * Keeps a verifier's trust and CRLs current from files and URLs. What cannot be read or believed
 * changes nothing. While it runs, nothing else should update the part that it watches.
 */
export class TrustWatcher extends EventEmitter<TrustWatcherEvents> {
  /** The first `refresh()`. If it rejects, the watcher goes on trying until it is closed. */
  readonly ready: Promise<void>;
  readonly #verifier: Verifier;
  readonly #feeds: readonly Feed[];
  readonly #holdings: Holdings;
  readonly #followers: readonly Rounds[];
  readonly #closing = new AbortController();
  readonly #reconciling = new Rounds(() => this.#reconcile());
  readonly #reported = new Map<Feed, Set<string>>();
  #onSignersTried = (): void => {};
  #trust: TrustStore | undefined;
  #crls: readonly Crl[] | undefined;
  #failure: CertpathError | undefined;

  constructor(verifier: Verifier, options: TrustWatcherOptions) {
    super();
    if (!(verifier instanceof Verifier)) {
      throw errorWith(
        'INVALID_ARGUMENT',
        `A TrustWatcher takes a Verifier first, not ${describe(verifier)}.`,
      );
    }
    const settings = readWatcherSettings(options);
    const { feeds } = settings;
    this.#verifier = verifier;
    this.#feeds = feeds;
    this.#holdings = new Holdings(feeds, verifier);
    if (feeds.some(({ role }) => role === 'crls')) {
      const { crls } = verifier.inForce;
      this.#crls = crls ?? [];
      // An empty list switches the check on, so nothing passes unchecked before the first load.
      if (!crls) verifier.update({ crls: [] });
    }

    const { signal } = this.#closing;
    // One listener for each follower is no leak.
    EventEmitter.setMaxListeners(0, signal);
    const reconcile = (): Promise<void> => this.#reconciling.request();
    const signersTried = new Promise<void>((resolve) => {
      this.#onSignersTried = resolve;
    });
    this.#followers = [
      new FileFollower(
        feeds.filter(({ kind }) => kind === 'file'),
        settings,
        signal,
        reconcile,
      ),
      ...feeds
        .filter(({ kind }) => kind === 'url')
        .map((feed) => new UrlFollower(feed, settings, signal, reconcile, signersTried)),
    ].map(({ rounds }) => rounds);
    this.ready = this.refresh();
    this.ready.catch(() => {});
  }

  /** Looks at every file and URL now. It rejects with the first problem, once all that is good is in force. */
  async refresh(): Promise<void> {
    const { signal } = this.#closing;
    signal.throwIfAborted();
    // No other timer of the watcher keeps the process alive, but a caller who waits must get an answer.
    const alive = setInterval(() => {}, 2 ** 30);
    try {
      await abortable(Promise.all(this.#followers.map((rounds) => rounds.request())), signal);
    } finally {
      clearInterval(alive);
    }
    // A source that merely lags behind another leaves nothing missing.
    const problem =
      this.#failure ??
      this.#feeds.flatMap((feed) => feed.problems).find(({ error }) => error.code !== 'CRL_SUPERSEDED')
        ?.error;
    if (problem) throw problem;
  }

  /** Stops every timer, watch and download. The verifier keeps what it has. */
  close(): void {
    this.#closing.abort(errorWith('INVALID_STATE', 'The TrustWatcher is closed.'));
  }

  /** It never rejects, because timers start it. */
  async #reconcile(): Promise<void> {
    const { signal } = this.#closing;
    // Before then, part of the trust would pass for all of it, and a CRL's signer for unknown.
    if (signal.aborted || this.#feeds.some(({ role, isTried }) => role !== 'crls' && !isTried)) return;
    try {
      await this.#update();
      this.#failure = undefined;
    } catch (cause) {
      if (signal.aborted) return;
      this.#failure =
        cause instanceof CertpathError
          ? cause
          : errorWith('LIBCRYPTO_FAILED', `The update failed: ${cause}.`, { cause });
      this.#reportError(this.#failure, 'verifier');
    }
    this.#onSignersTried();
    for (const feed of this.#feeds) {
      const { name } = feed;
      const problems = [...feed.problems, ...feed.gaps];
      const reported = this.#reported.get(feed);
      this.#reported.set(feed, new Set(problems.map(identityOf)));
      for (const problem of problems)
        if (!reported?.has(identityOf(problem))) this.#reportError(problem.error, name);
    }
  }

  async #update(): Promise<void> {
    const store = await this.#holdings.trust();
    const usable = this.#crls && (await this.#holdings.crls(store ?? this.#verifier.inForce.store));
    const trust = store === this.#trust ? undefined : store;
    const crls = isSameList(usable ?? [], this.#crls ?? []) ? undefined : usable;
    if (!trust && !crls) return;
    await this.#verifier.updateAsync({ trust, crls }, { signal: this.#closing.signal });
    this.#trust = store;
    this.#crls = usable;
    this.#announce(() =>
      this.emit('update', Object.freeze({ trust: trust?.certificates, crls: crls?.slice() })),
    );
  }

  #reportError(error: CertpathError, source: string): void {
    this.#announce(() => {
      if (this.listenerCount('error') > 0) this.emit('error', error, source);
      else process.emitWarning(error.message, { type: 'CertpathWarning', code: error.code });
    });
  }

  /** A listener's exception is an uncaught one, as with any emitter, but must not stop the watching. */
  #announce(emit: () => void): void {
    if (this.#closing.signal.aborted) return;
    try {
      emit();
    } catch (error) {
      process.nextTick(() => {
        throw error;
      });
    }
  }
}
