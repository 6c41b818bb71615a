// Stands in for src/explain/load-account.ts, which would load a second copy of every class from dist/.
import * as account from '../../src/explain/account.ts';

export const loadAccount = () => account;
