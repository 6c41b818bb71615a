// From what a caller presents to its grant. Each call asks the store, so a revoked grant ends at once on every replica.
import type { Credential } from '../store/grants.js';
import type { Store } from '../store/store.js';
import { nowInSeconds } from '../values/time.js';
import { grantOf, hashOf, newSecret } from './grants.js';
import type { Grant } from './types.js';

export const SESSION_SECONDS = 8 * 3600;

export class Credentials {
  /** `withStore` keeps the authority open while the work runs. */
  constructor(private readonly withStore: <T>(work: (store: Store) => Promise<T>) => Promise<T>) {}

  /** Undefined unless the grant is in force. `formKey` signs the forms that are shown to its holder. */
  async lookUp(credential: Credential): Promise<{ grant: Grant; formKey: string } | undefined> {
    const now = nowInSeconds();
    const stored = await this.withStore((store) => store.grantOf(credential, now));
    if (!stored) return undefined;
    const grant = grantOf(stored, now);
    return grant.status === 'valid' ? { grant, formKey: stored.formKey } : undefined;
  }

  /** Gives the session's secret, of which only the hash is kept. */
  async startSession(grant: Grant): Promise<string> {
    const secret = newSecret();
    const now = nowInSeconds();
    await this.withStore((store) => store.addSession(grant.id, hashOf(secret), now + SESSION_SECONDS, now));
    return secret;
  }

  endSession(hash: string): Promise<void> {
    return this.withStore((store) => store.endSession(hash));
  }
}
