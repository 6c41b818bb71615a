// Which certificates a revocation reaches, and what it does to them.
import { REASON_CODES, reasonName } from '../../x509/revocation-reasons.js';
import { ANY_KIND } from '../templates/types.js';
import { type Act, log } from './audit.js';
import {
  certificate,
  certificatesBy,
  compromisedAmong,
  indexed,
  type Names,
  type Query,
  type StoredCertificate,
  search,
} from './certificates.js';
import { type Approving, alters, Changes, isCompromise, type Unapproved, unapproved } from './changes.js';
import { addCrlEntries, NEVER } from './crls.js';
import { type Database, inParts, oneOf, PART, sql } from './database.js';
import { endGrantsOf } from './grants.js';
import { issuers } from './issuers.js';
import { keyHashOf } from './key-hash.js';

/** The family's certificates that have all of the names. */
export interface Wanted {
  readonly family: string;
  readonly names: Names;
  /** For each name, the values that a search for it looks for. By default, its own value alone. */
  readonly forms?: readonly (readonly string[])[] | undefined;
}

export interface Revoking extends Act, Approving {
  /** One certificate, even an expired one; or unexpired ones by name. */
  readonly target: { readonly serial: string } | Wanted;
  readonly reason: number;
  /** Certificates that do not count as having the names. */
  readonly spared?: readonly string[] | undefined;
}

export type RevokingResult =
  { readonly outcome: 'done'; readonly certificates: readonly StoredCertificate[] } | Unapproved;

/** With several names to match, how far to count in search of the rarest. */
const SAMPLE = 256;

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
async function bearers(
  db: Database,
  wanted: Wanted,
  filter: Omit<Query, 'limit'>,
): Promise<StoredCertificate[]> {
  const all = wanted.names.map((_, index) => formsOf(wanted, index));
  let rarest: { names: readonly string[]; found: StoredCertificate[] } | undefined;
  for (const names of all) {
    const found = await search(db, { ...filter, names, limit: SAMPLE });
    if (!rarest || found.length < rarest.found.length) rarest = { names, found };
  }
  if (!rarest) return [];
  const { names, found } = rarest;
  for (let last = found[SAMPLE - 1]; last; ) {
    const page = await search(db, { ...filter, names, limit: PART, after: [last.notAfter, last.id] });
    found.push(...page);
    last = page[PART - 1];
  }
  return found.filter((one) => all.every((forms) => bears(one.names, forms))).sort((a, b) => a.id - b.id);
}

/** By name, these are the live ones. A compromise reaches those that are revoked too. */
async function targetsOf(db: Database, revoking: Revoking): Promise<StoredCertificate[]> {
  const { target, now } = revoking;
  if ('serial' in target) return [(await certificate(db, target.serial)) ?? []].flat();
  const spared = new Set(revoking.spared);
  const status = isCompromise(revoking) ? undefined : 'valid';
  const found = await bearers(db, target, { now, family: target.family, status, expiresAfter: now - 1 });
  return found.filter(({ serial, names, template }) => !spared.has(serial) && meets(names, template, target));
}

interface Reached extends StoredCertificate {
  /** Its key's hash, in a compromise. */
  readonly key?: string | undefined;
  /** Undefined for one that the target names. */
  readonly through?: 'sameKey' | 'renewal' | undefined;
}

/** A CSR is no secret, so a renewal with a key that another certificate had first does not show who holds that key. */
async function isBorrowed(
  db: Database,
  { id }: StoredCertificate,
  key: string | undefined,
  reached: ReadonlyMap<string, Reached>,
): Promise<boolean> {
  const earlier = await db.query<{ serial: string }>(
    sql`SELECT c.serial FROM public_keys k JOIN certificates c ON c.serial = k.serial WHERE hash = ${key} AND c.id < ${id}`,
  );
  return earlier.some(({ serial }) => !reached.has(serial));
}

/**
 * Whoever has a key can use every certificate for it, and renew them. So a compromise goes on along both
 * links, also through expired and revoked certificates, whose renewals may be live.
 */
async function compromisedWith(db: Database, targets: readonly StoredCertificate[]): Promise<Reached[]> {
  const reached = new Map<string, Reached>();
  const known = new Set<string | undefined>();
  for (let found = targets; found.length > 0; ) {
    const keys: string[] = [];
    for (const one of found) {
      const own = keyHashOf(one.der);
      const through = found === targets ? undefined : known.has(own) ? 'sameKey' : 'renewal';
      const key = through === 'renewal' && (await isBorrowed(db, one, own, reached)) ? undefined : own;
      reached.set(one.serial, { ...one, key, through });
      if (key === undefined || known.has(key)) continue;
      known.add(key);
      keys.push(key);
    }
    const next = new Set<string>();
    for (const statement of [
      sql`SELECT serial FROM public_keys WHERE hash ${oneOf(keys)}`,
      sql`SELECT serial FROM renewals WHERE renewed ${oneOf(found.map(({ serial }) => serial))}`,
    ]) {
      for (const { serial } of await db.query<{ serial: string }>(statement, { long: true }))
        if (!reached.has(serial)) next.add(serial);
    }
    found = (await certificatesBy(db, 'serial', [...next]))
      .flatMap((one) => one ?? [])
      .sort((a, b) => a.id - b.id);
  }
  return [...reached.values()];
}

const withoutLinks = ({ key, through, ...stored }: Reached): StoredCertificate => stored;

/**
 * Gives only those that this call changed. `keyCompromise` replaces any other reason, reaches the
 * certificates with the same key and the renewals, bars their keys, and ends their grants.
 */
async function revoke(db: Database, revoking: Revoking): Promise<RevokingResult> {
  const { target, now, reason } = revoking;
  const targets = await targetsOf(db, revoking);
  const reached: Reached[] = isCompromise(revoking) ? await compromisedWith(db, targets) : targets;
  const keys = reached.flatMap(({ key }) => key ?? []);
  const barred = await compromisedAmong(db, keys);
  // One that went with a compromised issuer has this reason already, though its own key is not barred.
  const victims = reached.filter(
    ({ revocation, key }) => alters(revoking, revocation) || (key !== undefined && !barred.has(key)),
  );
  const refusal = unapproved(victims.map(withoutLinks), revoking);
  if (refusal) return refusal;

  const changes = new Changes();
  const certificates = victims.map((victim) => {
    const { key, through } = victim;
    const asked =
      'serial' in target
        ? { compromised: through && target.serial }
        : { family: target.family, criteria: target.names };
    changes.barKey(key);
    return changes.revoke(withoutLinks(victim), { time: now, reason }, { ...asked, through });
  });
  if (isCompromise(revoking)) await endGrantsOf(db, certificates, revoking);
  await changes.apply(db, revoking);
  return { outcome: 'done', certificates };
}

/**
 * Lists it on its parent's CRL, and revokes its live certificates. False when it was revoked already,
 * unless a compromise now replaces the reason on that CRL.
 */
async function revokeIssuer(
  db: Database,
  id: string,
  parent: string | undefined,
  reason: number,
  act: Act,
): Promise<boolean> {
  const issuer = (await issuers(db)).find((known) => known.id === id);
  if (!issuer) return false;
  const { serial, revokedAt: time = act.now } = issuer;
  if (issuer.revokedAt !== undefined) {
    const [listed] = await db.query<{ reason: number }>(
      sql`SELECT reason FROM crl_entries WHERE issuer = ${parent} AND not_after = ${NEVER} AND serial = ${serial}`,
    );
    const compromises = [REASON_CODES.keyCompromise, REASON_CODES.cACompromise];
    if (!listed || compromises.includes(listed.reason) || !compromises.includes(reason)) return false;
  }
  await db.query(sql`UPDATE issuers SET revoked_at = ${time} WHERE id = ${id}`);
  if (parent !== undefined)
    await addCrlEntries(db, [{ issuer: parent, serial, not_after: NEVER, revoked_at: time, reason }]);
  await log(db, act, [['revokeIssuer', serial, { issuer: id, reason: reasonName(reason) }]]);
  const live = await db.query<{ id: number }>(
    sql`SELECT id FROM certificates WHERE issuer = ${id} AND revoked = 0 AND not_after >= ${act.now} ORDER BY id`,
    { long: true },
  );
  for (const ids of inParts(live.map((row) => row.id))) {
    // Whatever the reason, it is about the issuer's key, so theirs are not barred.
    const changes = new Changes();
    for (const one of await certificatesBy(db, 'id', ids))
      if (one) changes.revoke(one, { time, reason }, { withIssuer: id });
    await changes.apply(db, act);
  }
  return true;
}

export const revocationArea = { reads: { bearers }, writes: { revoke, revokeIssuer } };
