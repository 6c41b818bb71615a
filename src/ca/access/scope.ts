import type { Names } from '../store/certificates.js';
import { isNameKind, storedForm } from '../templates/kinds.js';
import { ANY_KIND, type Family } from '../templates/types.js';
import { type NamePattern, readNamePattern } from './name-pattern.js';

export const ALL = '*';

export interface Limited {
  readonly families: readonly string[];
  readonly names: readonly string[];
}

/** The certificates that are an issuer's own. One rule serves issuing, revoking and reading. */
export class Scope {
  readonly #families: readonly string[];
  readonly #patterns: readonly NamePattern[];
  readonly #anyName: boolean;

  constructor({ families, names }: Limited) {
    this.#families = families;
    this.#anyName = names.includes(ALL);
    this.#patterns = names.filter((name) => name !== ALL).map(readNamePattern);
  }

  hasFamily(name: string): boolean {
    return this.#families.includes(ALL) || this.#families.includes(name);
  }

  /** An alternative name needs a pattern. A text field needs one only if the grant has any for that field. */
  firstStray(family: Family, names: Names): Names[number] | undefined {
    return names.find(([key, value]) => {
      const limited = isNameKind(key) ? !this.#anyName : this.#patterns.some((one) => one.key === key);
      return limited && !this.#covers(family, key, value);
    });
  }

  /** Without a name that a pattern covers, a certificate would belong to every issuer. */
  holds(family: Family, names: Names): boolean {
    if (!this.hasFamily(family.name) || this.firstStray(family, names)) return false;
    return this.#anyName || names.some(([key, value]) => this.#covers(family, key, value));
  }

  /** Whether a pattern covers one of a revocation's criteria, so that who else has that name is the issuer's business. */
  coversAny(family: Family, criteria: Names): boolean {
    const covers = ([key, value]: Names[number]): boolean =>
      key === ANY_KIND
        ? this.#patterns.some((one) => {
            const form = storedForm(isNameKind(one.key) ? one.key : 'text', value);
            return form !== undefined && this.#covers(family, one.key, form);
          })
        : this.#covers(family, key, value);
    return this.#anyName || criteria.some(covers);
  }

  #covers({ templates }: Family, key: string, value: string): boolean {
    const caseSensitive = templates.some(({ fields }) =>
      fields.some((field) => field.name === key && field.caseSensitive),
    );
    return this.#patterns.some((one) => one.key === key && one.covers(value, caseSensitive));
  }
}
