import type { Configuration } from '../folder/configuration.js';
import type { Store } from '../store/store.js';
import type { Catalogue } from '../templates/index.js';
import type { Keyring } from './keyring.js';
import type { Roster } from './roster.js';

/** What an open authority is made of. */
export interface Parts {
  readonly configuration: Configuration;
  readonly catalogue: Catalogue;
  readonly store: Store;
  readonly roster: Roster;
  readonly keyring: Keyring;
}
