import { errorWith } from '../../base/errors.js';
import { suggestion } from '../../base/options.js';
import { comparisonOf } from './define-family.js';
import { comparable, MAX_GIVEN_LENGTH, normalValue } from './kinds.js';
import { isRecord, quoted, refusing } from './refusal.js';
import { ANY_KIND, type Family, type StoredName } from './types.js';

const invalid = (problem: string): Error => errorWith('INVALID_CRITERIA', problem);

/** Every family is revoked by `name` too: one of any kind, as a search takes it, unless the family has that key. */
export const criteriaKeysOf = ({ revocationKeys }: Family): string[] => [
  ...new Set([...revocationKeys, 'name']),
];

function anyName(given: unknown): StoredName {
  if (typeof given === 'string' && given !== '' && given.length <= MAX_GIVEN_LENGTH) return [ANY_KIND, given];
  throw invalid(
    `Cannot revoke by name: It must be 1 to ${MAX_GIVEN_LENGTH} characters, not ${quoted(given)}.`,
  );
}

/**
 * Never empty. A certificate matches when its plan's `names` has every one of these. A field's `within`,
 * `choices` and `pattern` do not apply, since a certificate may be older than they are.
 */
export function readCriteria(family: Family, criteria: unknown): StoredName[] {
  const keys = family.revocationKeys;
  const wanted = `Revoking in ${family.name} needs an object with ${keys.join(' or ')}`;
  if (!isRecord(criteria)) throw invalid(`${wanted}, not ${quoted(criteria)}.`);
  const entries = Object.entries(criteria);
  if (entries.length === 0) throw invalid(`${wanted}, and this one is empty.`);

  // An undefined value is refused with the rest: to skip it would revoke more than was meant.
  return entries.map(([key, given]) => {
    const comparison = comparisonOf(family, key);
    if (!comparison && key === 'name') return anyName(given);
    if (!comparison)
      throw invalid(`${quoted(key)} is not a revocation key of ${family.name}. ${suggestion(key, keys)}`);
    const hint = keys.includes('name') ? '' : ' For a name of any kind, revoke by "name".';
    const value = refusing(
      () => normalValue(comparison.kind, given),
      ({ message }) => invalid(`Cannot revoke by ${key}: ${message}${hint}`),
    );
    return [key, comparable(comparison, value)];
  });
}
