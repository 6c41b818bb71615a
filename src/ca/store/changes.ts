// What a write does to the certificates, with their indexes, CRL entries and audit rows kept in step.
import { REASON_CODES, reasonName } from '../../x509/revocation-reasons.js';
import { type Act, type Entry, log } from './audit.js';
import {
  CERTIFICATES,
  COMPROMISED_KEYS,
  indexed,
  KINDS,
  NAMES,
  type NewCertificate,
  PUBLIC_KEYS,
  type Revocation,
  type StoredCertificate,
} from './certificates.js';
import { addCrlEntries } from './crls.js';
import { type Database, inParts, nextId, type Row, sql } from './database.js';
import { keyHashOf } from './key-hash.js';

type Added = NewCertificate & Pick<StoredCertificate, 'issuer' | 'revocation'>;

export interface Approving {
  /** If given, the only certificates that may be revoked. */
  readonly approved?: readonly string[] | undefined;
}

/** Nothing was changed, because these would have been revoked too. `index` is a place in the batch. */
export interface Unapproved {
  readonly outcome: 'unapproved';
  readonly certificates: readonly (StoredCertificate & { readonly index?: number })[];
}

export function unapproved(
  victims: Unapproved['certificates'],
  { approved }: Approving,
): Unapproved | undefined {
  if (!approved) return undefined;
  const allowed = new Set(approved);
  const certificates = victims.filter(({ serial }) => !allowed.has(serial));
  return certificates.length > 0 ? { outcome: 'unapproved', certificates } : undefined;
}

export const isCompromise = (revocation: { readonly reason: number } | undefined): boolean =>
  revocation?.reason === REASON_CODES.keyCompromise;

/** A revocation is final, except that a compromise replaces any other reason. */
export const alters = (revocation: { readonly reason: number }, before: Revocation | undefined): boolean =>
  !before || (isCompromise(revocation) && !isCompromise(before));

const stateOf = ({ revocation }: Added) => ({
  revoked: revocation ? 1 : 0,
  revoked_at: revocation?.time,
  reason: revocation?.reason,
});

/** Gives the function from a certificate to the id of its kind. New kinds are added. */
async function kindsOf(db: Database, certificates: readonly Added[]): Promise<(one: Added) => number> {
  const kinds = await db.query<Row<typeof KINDS>>(sql`SELECT * FROM kinds`, { prepared: true });
  const kindOf = ({ family = '', template = '' }: Added): number =>
    kinds.find((kind) => kind.family === family && kind.template === template)?.id ?? 0;
  for (const one of certificates) {
    if (kindOf(one) > 0) continue;
    const kind = { id: await nextId(db, KINDS), family: one.family ?? '', template: one.template ?? '' };
    await db.insert(KINDS, [kind]);
    kinds.push(kind);
  }
  return kindOf;
}

export class Changes {
  readonly audit: Entry[] = [];
  readonly #added: Added[] = [];
  /** By id: as it is stored, and as it will be. */
  readonly #changed = new Map<number, readonly [before: StoredCertificate, after: StoredCertificate]>();
  readonly #revoked: StoredCertificate[] = [];
  readonly #completed: StoredCertificate[] = [];
  readonly #keys: Row<typeof PUBLIC_KEYS>[] = [];
  readonly #barredKeys: Row<typeof COMPROMISED_KEYS>[] = [];

  /** `details` are for the audit row of one that comes revoked. */
  add(certificate: Added, details?: object): void {
    this.#added.push(certificate);
    this.#indexKey(certificate);
    if (certificate.revocation) this.#logRevocation(certificate.serial, certificate.revocation, details);
  }

  /** Gives a record its family, names or certificate. */
  complete(before: StoredCertificate, after: StoredCertificate): void {
    this.#changed.set(before.id, [before, after]);
    this.#completed.push(after);
    if (after.der !== before.der) this.#indexKey(after);
  }

  /** One that is revoked already keeps its date: a later one would make what it signed in between look good. */
  revoke(certificate: StoredCertificate, { time, reason }: Revocation, details?: object): StoredCertificate {
    const { id, serial, revocation: earlier } = certificate;
    const after = { ...certificate, revocation: { time: earlier?.time ?? time, reason } };
    this.#changed.set(id, [this.#changed.get(id)?.[0] ?? certificate, after]);
    this.#revoked.push(after);
    this.#logRevocation(serial, after.revocation, { was: earlier && reasonName(earlier.reason), ...details });
    return after;
  }

  barKey(hash: string | undefined): void {
    if (hash !== undefined) this.#barredKeys.push({ hash });
  }

  /** Revokes before it adds, which frees a collision key before it is taken. */
  async apply(db: Database, act: Act): Promise<void> {
    const changed = [...this.#changed.values()];
    const kindOf = await kindsOf(db, [...this.#completed, ...this.#added]);
    const nameRows = (one: Added, id: number): Row<typeof NAMES>[] => {
      const place = { kind: kindOf(one), revoked: one.revocation ? 1 : 0, not_after: one.notAfter, id };
      return Array.from(new Set(one.names.map(([, value]) => indexed(value))), (value) => ({
        value,
        ...place,
      }));
    };
    const contentOf = (one: Added) => ({
      kind: kindOf(one),
      subject: one.subject,
      names: JSON.stringify(one.names),
      der: one.der,
    });

    const completed = this.#completed.map((one) => ({ id: one.id, ...contentOf(one) }));
    await db.update(CERTIFICATES, completed);
    const revoked = this.#revoked.map((one) => ({ id: one.id, ...stateOf(one) }));
    await db.update(CERTIFICATES, revoked);
    const oldNames = changed.flatMap(([before]) => nameRows(before, before.id));
    await db.delete(NAMES, oldNames);
    const newNames = changed.flatMap(([, after]) => nameRows(after, after.id));
    await db.insert(NAMES, newNames);
    for (const part of inParts(this.#added)) {
      const first = await nextId(db, CERTIFICATES);
      const rows = part.map((one, index) => ({
        id: first + index,
        serial: one.serial,
        issuer: one.issuer,
        recorded_at: act.now,
        not_after: one.notAfter,
        collision_key: one.collisionKey,
        fields: JSON.stringify(one.fields),
        ...contentOf(one),
        ...stateOf(one),
      }));
      await db.insert(CERTIFICATES, rows);
      const names = part.flatMap((one, index) => nameRows(one, first + index));
      await db.insert(NAMES, names);
    }
    const entries = [...this.#revoked, ...this.#added].flatMap(({ issuer, serial, notAfter, revocation }) =>
      revocation
        ? { issuer, serial, not_after: notAfter, revoked_at: revocation.time, reason: revocation.reason }
        : [],
    );
    await addCrlEntries(db, entries);
    await db.insert(PUBLIC_KEYS, this.#keys, 'DO NOTHING');
    await db.insert(COMPROMISED_KEYS, this.#barredKeys, 'DO NOTHING');
    await log(db, act, this.audit);
  }

  #indexKey({ der, serial }: NewCertificate): void {
    const hash = keyHashOf(der);
    if (hash !== undefined) this.#keys.push({ hash, serial });
  }

  #logRevocation(serial: string, { reason }: Revocation, details?: object): void {
    this.audit.push(['revoke', serial, { reason: reasonName(reason), ...details }]);
  }
}
