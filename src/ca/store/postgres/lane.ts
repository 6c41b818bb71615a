// The driver's pool has one time limit for connecting and for queueing. A caller may have to queue for
// long behind a large import, and yet must learn within seconds that the database has gone.
import { errorWith } from '../../../base/errors.js';
import { LOCK_NOT_AVAILABLE, type Session, stateOf } from './session.js';

/** Runs jobs in order on one connection, which it makes when it has none. */
export class Lane {
  /** The jobs that run or wait. */
  load = 0;
  readonly #connect: () => Promise<Session>;
  readonly #onSilence: () => void;
  #session: Session | undefined;
  #tail: Promise<unknown> = Promise.resolve();
  #outage: { readonly error: unknown } | undefined;
  #closed = false;

  constructor(connect: () => Promise<Session>, onSilence = (): void => {}) {
    this.#connect = connect;
    this.#onSilence = onSilence;
  }

  /** If `work` throws its session's `failure`, it may be run once more on a new connection. */
  run<T>(work: (session: Session) => Promise<T>): Promise<T> {
    if (this.#closed) return Promise.reject(errorWith('INVALID_STATE', 'The store is closed.'));
    const known = this.#outage;
    this.load++;
    const result = this.#tail
      .then(() => {
        // Or each in the queue would wait out a time limit of its own.
        if (this.#outage !== known) throw this.#outage?.error;
        return this.#attempt(work);
      })
      .finally(() => this.load--);
    this.#tail = result.catch(() => {});
    return result;
  }

  async dropIdleConnection(): Promise<void> {
    if (this.load === 0) await this.#drop();
  }

  /** Lets its jobs finish. */
  async close(): Promise<void> {
    this.#closed = true;
    await this.#tail;
    await this.#drop();
  }

  async #drop(): Promise<void> {
    const session = this.#session;
    this.#session = undefined;
    await session?.close();
  }

  async #attempt<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const kept = this.#session?.failure ? undefined : this.#session;
    let session = kept;
    try {
      session ??= await this.#connect();
      this.#session = session;
      return await work(session);
    } catch (error) {
      const failure = session?.failure;
      await this.#drop();
      // A connection that broke while it was idle says nothing of the database.
      if (kept && error === failure && !kept.timedOut) return this.#attempt(work);
      if (!session || failure || stateOf(error) === LOCK_NOT_AVAILABLE)
        this.#outage = { error: failure ?? error };
      if (session?.timedOut) this.#onSilence();
      throw error;
    }
  }
}
