import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { CertpathError, errorWith } from '../../../base/errors.js';
import type { Lane } from './lane.js';
import { beginLocked } from './lock.js';
import { PATIENCE, type Session } from './session.js';

/** For how long after a commit was sent its outcome is sought, in milliseconds. */
const INQUIRY = 8000;

class UnknownOutcome extends CertpathError {}

/**
 * Runs transactions under the write lock. Each leaves its number in `writers`, which tells whether it
 * was committed when the answer is lost. A transaction id would not: a crash or a failover may reuse one.
 */
export class Writer {
  readonly #id = randomUUID();
  readonly #lane: Lane;
  readonly #connect: () => Promise<Session>;
  readonly #check: (session: Session) => Promise<void>;
  #count = 0;

  /** `check` runs under the lock, before each write. */
  constructor(lane: Lane, connect: () => Promise<Session>, check: (session: Session) => Promise<void>) {
    this.#lane = lane;
    this.#connect = connect;
    this.#check = check;
  }

  async run<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const deadline = performance.now() + PATIENCE.long;
    try {
      return await this.#lane.run(async (session) => {
        await beginLocked(session, deadline);
        await this.#check(session);
        const result = await work(session);
        await this.#commit(session);
        return result;
      });
    } catch (error) {
      if (error instanceof UnknownOutcome) throw errorWith(error.code, error.message, { cause: error.cause });
      if (!(error instanceof CertpathError)) throw error;
      throw errorWith(error.code, `${error.message} Nothing was changed.`, { cause: error.cause });
    }
  }

  async #commit(session: Session): Promise<void> {
    const number = ++this.#count;
    if (number === 1) await session.query("DELETE FROM writers WHERE written_at < now() - interval '1 day'");
    await session.query(
      `INSERT INTO writers VALUES ($1, $2, now())
       ON CONFLICT (id) DO UPDATE SET number = excluded.number, written_at = excluded.written_at`,
      [this.#id, number],
      { prepared: true },
    );
    const deadline = performance.now() + INQUIRY;
    try {
      await session.query('COMMIT');
    } catch (cause) {
      const committed = await this.#wasCommitted(number, deadline);
      if (committed) return;
      if (committed === false) throw cause;
      throw new UnknownOutcome(
        'STORE_UNAVAILABLE',
        `${session.label} did not confirm a change, so its outcome is unknown: it was made whole or not at all. ` +
          'The audit log will show which.',
        { cause },
      );
    }
  }

  async #wasCommitted(number: number, deadline: number): Promise<boolean | undefined> {
    do {
      let session: Session | undefined;
      try {
        session = await this.#connect();
        // Whoever has the lock knows that the old transaction has ended.
        await beginLocked(session, deadline);
        // A write, so that this commit waits for any synchronous standby as the lost one would have.
        const rows = await session.query(
          'UPDATE writers SET written_at = now() WHERE id = $1 AND number = $2 RETURNING 1',
          [this.#id, number],
        );
        await session.query('COMMIT');
        return rows.length > 0;
      } catch {
        await sleep(200);
      } finally {
        await session?.close();
      }
    } while (performance.now() < deadline);
    return undefined;
  }
}
