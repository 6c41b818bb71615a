import type { Store } from '../store/store.js';

type Statuses = Awaited<ReturnType<Store['statuses']>>;

interface Round {
  readonly serials: string[];
  readonly statuses: Promise<Statuses>;
}

/**
 * Makes one query of the questions that come in one turn of the event loop. None joins a query that
 * has begun, so each sees every revocation that was made before it was asked.
 */
export class StatusLookups {
  readonly #store: Store;
  /** By issuer. */
  readonly #gathering = new Map<string, Round>();

  constructor(store: Store) {
    this.#store = store;
  }

  of(issuer: string, serials: readonly string[]): Promise<Statuses> {
    const round = this.#gathering.get(issuer) ?? this.#gather(issuer);
    const end = round.serials.push(...serials);
    return round.statuses.then((all) => all.slice(end - serials.length, end));
  }

  #gather(issuer: string): Round {
    const serials: string[] = [];
    const statuses = new Promise((resolve) => setImmediate(resolve)).then(() => {
      this.#gathering.delete(issuer);
      return this.#store.statuses(issuer, serials);
    });
    const round = { serials, statuses };
    this.#gathering.set(issuer, round);
    return round;
  }
}
