import { errorWith } from '../../base/errors.js';
import { describe } from '../../base/options.js';
import { ROOT_ID } from '../folder/layout.js';
import type { Store } from '../store/store.js';
import { Issuer } from './issuer.js';

/** Asks the store each time, so that another process's rotation is noticed. Only the parsing is remembered. */
export class Roster {
  readonly #store: Store;
  readonly #parsed = new Map<string, Issuer>();

  constructor(store: Store) {
    this.#store = store;
  }

  /** Oldest first. */
  async all(): Promise<Issuer[]> {
    return (await this.#store.issuers()).map((stored) => {
      const issuer = this.#parsed.get(stored.id) ?? Issuer.fromStored(stored);
      this.#parsed.set(stored.id, issuer);
      return issuer;
    });
  }

  async current(): Promise<Issuer> {
    const issuer = (await this.all()).at(-1);
    if (!issuer) throw errorWith('CA_DAMAGED', 'The CA has no issuer on record. Restore a backup.');
    return issuer;
  }

  /** Undefined when the root belongs to somebody else. */
  async root(): Promise<Issuer | undefined> {
    return (await this.all()).find(({ isRoot }) => isRoot);
  }

  /** The current one when `id` is undefined. */
  async named(id: unknown): Promise<Issuer> {
    if (id === undefined) return this.current();
    const all = await this.all();
    const wanted = typeof id === 'number' ? String(id) : id;
    const issuer = all.find((candidate) => (wanted === ROOT_ID ? candidate.isRoot : candidate.id === wanted));
    if (issuer) return issuer;
    throw errorWith(
      'NOT_FOUND',
      id === ROOT_ID
        ? `The root, ${all[0]?.root.subject}, is kept elsewhere. Its CRL and new issuing CAs come from there.`
        : `There is no issuer ${describe(id)}. The issuers are ${all.map((known) => known.id).join(', ')}.`,
    );
  }
}
