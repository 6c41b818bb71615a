// Which certificates a revocation reaches. Each walk yields its questions, so that one text serves a
// store that answers at once and one that answers later.
import { REASON_CODES } from '../../x509/revocation-reasons.js';
import { ANY_KIND } from '../templates/types.js';
import { keyHashOf } from './key-hash.js';
import { indexed } from './rows.js';
import type { Names, Query, Revoking, StoredCertificate, Wanted } from './store.js';
import { PART } from './tables.js';

type Walk<Question, Result> = Generator<Question, Result, StoredCertificate[]>;

export function walk<Question, Result>(
  steps: Walk<Question, Result>,
  answer: (question: Question) => StoredCertificate[],
): Result {
  let step = steps.next();
  while (!step.done) step = steps.next(answer(step.value));
  return step.value;
}

export async function walkAsync<Question, Result>(
  steps: Walk<Question, Result>,
  answer: (question: Question) => Promise<StoredCertificate[]>,
): Promise<Result> {
  let step = steps.next();
  while (!step.done) step = steps.next(await answer(step.value));
  return step.value;
}

/** With several names to match, how far to count in search of the rarest. */
const SAMPLE = 256;

export const isCompromise = (revocation: { readonly reason: number } | undefined): boolean =>
  revocation?.reason === REASON_CODES.keyCompromise;

const formsOf = ({ names, forms }: Wanted, index: number): readonly string[] =>
  forms?.[index] ?? names[index]?.slice(1) ?? [];

/** As a search finds it: under any key, and in any letter case. */
const bears = (own: Names, forms: readonly string[]): boolean =>
  forms.some((form) => own.some(([, value]) => indexed(value) === indexed(form)));

export const hasName = (own: Names, [key, value]: Names[number]): boolean =>
  own.some((name) => name[0] === key && name[1] === value);

/** No template has said what an imported certificate's names stand for, so each counts under every key. */
export const meets = (own: Names, template: string | undefined, wanted: Wanted): boolean =>
  wanted.names.every((name, index) =>
    template === undefined || name[0] === ANY_KIND ? bears(own, formsOf(wanted, index)) : hasName(own, name),
  );

/** The certificates that a search finds by each of the names, oldest first. */
export function* bearers(wanted: Wanted, filter: Omit<Query, 'limit'>): Walk<Query, StoredCertificate[]> {
  const all = wanted.names.map((_, index) => formsOf(wanted, index));
  let rarest: { names: readonly string[]; found: StoredCertificate[] } | undefined;
  for (const names of all) {
    const found = yield { ...filter, names, limit: SAMPLE };
    if (!rarest || found.length < rarest.found.length) rarest = { names, found };
  }
  if (!rarest) return [];
  const { names, found } = rarest;
  for (let last = found[SAMPLE - 1]; last; ) {
    const page = yield { ...filter, names, limit: PART, after: [last.notAfter, last.id] };
    found.push(...page);
    last = page[PART - 1];
  }
  return found.filter((one) => all.every((forms) => bears(one.names, forms))).sort((a, b) => a.id - b.id);
}

/** The family's live certificates that meet the criteria. A compromise reaches those that are revoked too. */
export function* named(wanted: Wanted, revoking: Revoking): Walk<Query, StoredCertificate[]> {
  const { now } = revoking;
  const spared = new Set(revoking.spared);
  const status = isCompromise(revoking) ? undefined : 'valid';
  const found = yield* bearers(wanted, { now, family: wanted.family, status, expiresAfter: now - 1 });
  return found.filter(({ serial, names, template }) => !spared.has(serial) && meets(names, template, wanted));
}

/** Asks for the certificates that have one of the keys, or renew one of the serial numbers. */
export interface Relatives {
  readonly keys: readonly string[];
  readonly serials: readonly string[];
}

export interface Reached {
  readonly certificate: StoredCertificate;
  /** Its key's hash, in a compromise. */
  readonly key?: string | undefined;
  /** Undefined for one that the target names. */
  readonly through?: 'sameKey' | 'renewal' | undefined;
}

/**
 * Whoever has a key can use every certificate for it, and renew them. So a compromise goes on along both
 * links, also through expired and revoked certificates, whose renewals may be live.
 */
export function* reachedFrom(
  targets: readonly StoredCertificate[],
  revoking: Revoking,
): Walk<Relatives, Reached[]> {
  if (!isCompromise(revoking)) return targets.map((certificate) => ({ certificate }));
  const reached = new Map<string, Reached>();
  const known = new Set<string | undefined>();
  for (let found = targets; found.length > 0; ) {
    const next = { keys: [] as string[], serials: [] as string[] };
    for (const certificate of found) {
      if (reached.has(certificate.serial)) continue;
      const key = keyHashOf(certificate.der);
      const link = known.has(key) ? 'sameKey' : 'renewal';
      reached.set(certificate.serial, { certificate, key, through: found === targets ? undefined : link });
      next.serials.push(certificate.serial);
      if (key === undefined || known.has(key)) continue;
      known.add(key);
      next.keys.push(key);
    }
    found = (yield next).sort((a, b) => a.id - b.id);
  }
  return [...reached.values()];
}
