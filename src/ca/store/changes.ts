// What a write does to the certificates, decided from what a store has read under its lock.
import { REASON_CODES, reasonName } from '../../x509/revocation-reasons.js';
import type { AuditAction, ImportResult } from '../types.js';
import { keyHashOf } from './key-hash.js';
import type {
  Approving,
  Batch,
  BatchResult,
  Importing,
  NewCertificate,
  NewIssuer,
  Publishing,
  Revocation,
  Revoking,
  RevokingResult,
  StoredCertificate,
  Unapproved,
} from './store.js';
import type { Row } from './tables.js';
import { isCompromise, type Reached } from './targets.js';

/** The end of the year 9999, as the expiry of a revoked CA's entry, which stays on the list. */
export const NEVER = 253_402_300_799;

export type Entry = readonly [action: AuditAction, serial: string | undefined, details: object];
export type Added = NewCertificate & Pick<StoredCertificate, 'issuer' | 'revocation'>;
export type Revoked = StoredCertificate & { readonly revocation: Revocation };

/** A store makes them in this order, which frees a collision key before it is taken. */
export class Changes {
  /** The ids of expired certificates that give up their collision keys. */
  readonly released: number[] = [];
  readonly completed: (readonly [before: StoredCertificate, after: StoredCertificate])[] = [];
  readonly revoked: Revoked[] = [];
  readonly added: Added[] = [];
  /** Rows to add to these tables, unless they are there. */
  readonly links = { public_keys: [] as Row[], compromised_keys: [] as Row[], renewals: [] as Row[] };
  readonly audit: Entry[] = [];

  add(certificate: Added): void {
    this.added.push(certificate);
    this.indexKey(certificate);
  }

  indexKey({ der, serial }: NewCertificate): void {
    const key = keyHashOf(der);
    if (key !== undefined) this.links.public_keys.push([key, serial]);
  }

  barKey(key: string | undefined): void {
    if (key !== undefined) this.links.compromised_keys.push([key]);
  }

  /** One that is revoked already keeps its date: a later one would make what it signed in between look good. */
  revoke(certificate: StoredCertificate, { time, reason }: Revocation, details?: object): void {
    const before = certificate.revocation;
    const revocation = { time: before?.time ?? time, reason };
    this.revoked.push({ ...certificate, revocation });
    const was = before && reasonName(before.reason);
    this.audit.push(revocationEntry(certificate.serial, revocation, { was, ...details }));
  }
}

/** A revocation is final, except that a compromise replaces any other reason. */
const alters = (revocation: { readonly reason: number }, before: Revocation | undefined): boolean =>
  !before || (isCompromise(revocation) && !isCompromise(before));

const revocationEntry = (serial: string, { reason }: Revocation, details?: object): Entry => [
  'revoke',
  serial,
  { reason: reasonName(reason), ...details },
];

export const issuerEntry = (action: 'init' | 'rotate', { id, serial, subject }: NewIssuer): Entry => [
  action,
  serial,
  { issuer: id, subject },
];

export const revokedIssuerEntry = (id: string, serial: string, reason: number): Entry => [
  'revokeIssuer',
  serial,
  { issuer: id, reason: reasonName(reason) },
];

/** What replaces a revoked issuer's entry on its parent's CRL, if anything does. */
export function issuerCompromise(listed: Revocation | undefined, reason: number): Revocation | undefined {
  const compromises = [REASON_CODES.keyCompromise, REASON_CODES.cACompromise];
  if (!listed || compromises.includes(listed.reason) || !compromises.includes(reason)) return undefined;
  return { time: listed.time, reason };
}

export const importEntry = (issuer: string, counts: ImportResult): Entry => [
  'import',
  undefined,
  { issuer, ...counts },
];

export const crlEntry = ({ issuer, number }: Publishing): Entry => [
  'crl',
  undefined,
  { issuer, number: String(number) },
];

function unapproved(victims: Unapproved['certificates'], { approved }: Approving): Unapproved | undefined {
  if (!approved) return undefined;
  const allowed = new Set(approved);
  const certificates = victims.filter(({ serial }) => !allowed.has(serial));
  return certificates.length > 0 ? { outcome: 'unapproved', certificates } : undefined;
}

/**
 * `holders` has, for each new certificate, the unrevoked one with its collision key. `compromised` has
 * those that are compromised among the keys of the batch and of the certificate that it renews.
 */
export function decideBatch(
  batch: Batch,
  holders: readonly (StoredCertificate | undefined)[],
  renewed: StoredCertificate | undefined,
  compromised: ReadonlySet<string | undefined>,
): [BatchResult, Changes] {
  const { issuer, renews, now } = batch;
  const changes = new Changes();
  if (renewed?.revocation) return [{ outcome: 'renewedIsRevoked' }, changes];
  if (compromised.size > 0) {
    const index = batch.certificates.findIndex(({ der }) => compromised.has(keyHashOf(der)));
    return [index < 0 ? { outcome: 'renewedIsCompromised' } : { outcome: 'keyCompromised', index }, changes];
  }
  const victims = holders.flatMap((holder, index) =>
    holder && holder.notAfter >= now ? { ...holder, index } : [],
  );
  const refusal = unapproved(victims, batch);
  if (refusal) return [refusal, changes];

  const superseded = batch.certificates.map((certificate, index) => {
    const { serial, family, template, names } = certificate;
    const holder = holders[index];
    const isLive = holder !== undefined && holder.notAfter >= now;
    if (isLive) changes.revoke(holder, { time: now, reason: REASON_CODES.superseded }, { by: serial });
    else if (holder) changes.released.push(holder.id);
    changes.add({ ...certificate, issuer, revocation: undefined });
    if (renews !== undefined) changes.links.renewals.push([renews, serial]);
    changes.audit.push([
      renews === undefined ? 'issue' : 'renew',
      serial,
      { family, template, names, renews },
    ]);
    return isLive ? [holder.serial] : [];
  });
  return [{ outcome: 'done', superseded }, changes];
}

/** `compromised` has those of the reached keys that are on record as compromised. */
export function decideRevocation(
  revoking: Revoking,
  reached: readonly Reached[],
  compromised: ReadonlySet<string>,
): [RevokingResult, Changes] {
  const { target, now, reason } = revoking;
  const changes = new Changes();
  // One that went with a compromised issuer has this reason already, though its own key is not barred.
  const victims = reached.filter(
    ({ certificate, key }) =>
      alters(revoking, certificate.revocation) || (key !== undefined && !compromised.has(key)),
  );
  const refusal = unapproved(
    victims.map(({ certificate }) => certificate),
    revoking,
  );
  if (refusal) return [refusal, changes];
  for (const { certificate, key, through } of victims) {
    const asked =
      'serial' in target
        ? { compromised: through && target.serial }
        : { family: target.family, criteria: target.names };
    changes.revoke(certificate, { time: now, reason }, { ...asked, through });
    changes.barKey(key);
  }
  return [{ outcome: 'done', certificates: changes.revoked }, changes];
}

/** Whatever the reason, it is about the issuer's key, so theirs are not barred. */
export function revokedWithIssuer(live: readonly StoredCertificate[], revocation: Revocation): Changes {
  const changes = new Changes();
  for (const certificate of live) changes.revoke(certificate, revocation, { withIssuer: certificate.issuer });
  return changes;
}

/** Whether the record under an imported serial number is of some other certificate. */
export const isAnother = (
  known: StoredCertificate | undefined,
  issuer: string,
  given: NewCertificate,
): boolean => known !== undefined && (known.issuer !== issuer || known.notAfter !== given.notAfter);

/** Gives an imported record the family or the certificate that an earlier import lacked. */
function completed(known: StoredCertificate, given: NewCertificate): StoredCertificate {
  const family = known.family ?? given.family;
  const der = known.der ?? given.der;
  if (known.template !== undefined || (family === known.family && der === known.der)) return known;
  const names = [
    ...new Map([...known.names, ...given.names].map((name) => [name.join('\0'), name])).values(),
  ];
  return { ...known, family, der, names, subject: der ? undefined : known.subject };
}

/** Takes an import in parts, so that the records that it meets need not all be in memory. */
export class ImportDecisions {
  readonly counts = { imported: 0, revoked: 0, unchanged: 0 };
  readonly #importing: Importing;
  readonly #withIssuer: Revocation | undefined;

  constructor(importing: Importing, issuerIsRevoked: boolean) {
    this.#importing = importing;
    // Nothing is live under a revoked CA, however late it comes on record.
    this.#withIssuer = issuerIsRevoked
      ? { time: importing.now, reason: REASON_CODES.unspecified }
      : undefined;
  }

  /** `records` has what is stored under each one's serial number. */
  decide(part: Importing['certificates'], records: readonly (StoredCertificate | undefined)[]): Changes {
    const { issuer, now } = this.#importing;
    const changes = new Changes();
    for (const [index, given] of part.entries()) {
      const known = records[index];
      const due = given.revocation ?? (given.notAfter >= now ? this.#withIssuer : undefined);
      const revocation = due && alters(due, known?.revocation) ? due : undefined;
      const details = given.revocation ? { imported: true } : { withIssuer: issuer };
      if (revocation) this.counts.revoked++;
      if (isCompromise(given.revocation) || (!known?.der && isCompromise(known?.revocation)))
        changes.barKey(keyHashOf(known?.der ?? given.der));
      if (known) {
        const whole = completed(known, given);
        if (whole !== known) changes.completed.push([known, whole]);
        if (whole.der !== known.der) changes.indexKey(whole);
        if (revocation) changes.revoke(whole, revocation, details);
        else this.counts.unchanged++;
      } else {
        this.counts.imported++;
        changes.add({ ...given, issuer, revocation });
        if (revocation) changes.audit.push(revocationEntry(given.serial, revocation, details));
      }
    }
    return changes;
  }
}
