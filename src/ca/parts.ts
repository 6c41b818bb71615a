import type { Configuration } from './folder/configuration.js';
import type { Roster } from './issuers/roster.js';
import type { Keyring } from './signing/keyring.js';
import type { Store } from './store/store.js';
import type { Catalogue } from './templates/index.js';

/** What an open authority is made of. */
export interface Parts {
  readonly configuration: Configuration;
  readonly catalogue: Catalogue;
  readonly store: Store;
  readonly roster: Roster;
  readonly keyring: Keyring;
}

/** The key of the authority's method that lends them to the service. */
export const WITH_PARTS = Symbol('withParts');
