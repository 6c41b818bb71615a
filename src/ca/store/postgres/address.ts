import { errorWith } from '../../../base/errors.js';

/** A database's URL. Only `label` may be shown, and printing the object shows no more. */
export class Address {
  readonly label: string;
  readonly #url: string;

  constructor(given: unknown) {
    const isUrl = typeof given === 'string' && /^postgres(ql)?:\/\//.test(given) && URL.canParse(given);
    const url = isUrl ? new URL(given) : undefined;
    // After a bare / ? or # in a password, its rest would pass for the host or the database, and be shown.
    if (!url || url.href.includes('#') || `${url.pathname}${url.search}`.includes('@')) {
      throw errorWith(
        'INVALID_OPTION',
        'The database must be a URL such as postgres://user@host:5432/name. Percent-encode any @ / ? or # in its parts.',
      );
    }
    this.#url = url.href;
    this.label = `postgres://${url.host}${url.pathname}`;
  }

  get url(): string {
    return this.#url;
  }
}
