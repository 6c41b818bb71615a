import type { Added, Changes, Entry } from '../changes.js';
import { certificateRow, nameRows } from '../rows.js';
import type { Act, NewCertificate, StoredCertificate } from '../store.js';
import { inParts, type Row, type Table } from '../tables.js';
import { byColumn, insertRows, nextId } from './bulk.js';
import type { Session } from './session.js';

export type Listed = Pick<StoredCertificate, 'issuer' | 'serial' | 'notAfter' | 'revocation'>;

export async function log(session: Session, { now, actor }: Act, entries: readonly Entry[]): Promise<void> {
  if (entries.length === 0) return;
  let id = await nextId(session, 'audit');
  for (const part of inParts(entries)) {
    const rows = part.map(([action, serial, details]) => [
      id++,
      now,
      actor,
      action,
      serial,
      JSON.stringify(details),
    ]);
    await insertRows(session, 'audit', rows);
  }
}

/** Puts those that are revoked on their issuers' next CRLs. */
export async function addCrlEntries(session: Session, certificates: readonly Listed[]): Promise<void> {
  const revoked = certificates.filter(({ revocation }) => revocation);
  for (const issuer of new Set(revoked.map((certificate) => certificate.issuer))) {
    const [raised] = await session.query<{ revision: number }>(
      'UPDATE issuers SET revision = revision + 1 WHERE id = $1 RETURNING revision',
      [issuer],
      { prepared: true },
    );
    const rows = revoked
      .filter((certificate) => certificate.issuer === issuer)
      .map(({ notAfter, serial, revocation }) => [
        issuer,
        notAfter,
        serial,
        revocation?.time,
        revocation?.reason,
        raised?.revision,
      ]);
    const replace = 'DO UPDATE SET reason = excluded.reason, revision = excluded.revision';
    await insertRows(session, 'crl_entries', rows, `(issuer, not_after, serial) ${replace}`);
  }
}

/** Each with the id of its kind, which is added if it is new. */
async function withKinds<Item extends NewCertificate>(
  session: Session,
  certificates: readonly Item[],
): Promise<[Item, number][]> {
  const known = await session.query<{ id: number; family: string; template: string }>(
    'SELECT * FROM kinds',
    [],
    { prepared: true },
  );
  const paired: [Item, number][] = [];
  for (const certificate of certificates) {
    const { family = '', template = '' } = certificate;
    let kind = known.find((one) => one.family === family && one.template === template);
    if (!kind) {
      kind = { id: await nextId(session, 'kinds'), family, template };
      await insertRows(session, 'kinds', [[kind.id, family, template]]);
      known.push(kind);
    }
    paired.push([certificate, kind.id]);
  }
  return paired;
}

async function complete(session: Session, certificates: readonly StoredCertificate[]): Promise<void> {
  const paired = await withKinds(session, certificates);
  await session.query(
    `UPDATE certificates c SET kind = n.kind, der = n.der, subject = n.subject, names = n.names
     FROM unnest($1::bigint[], $2::bigint[], $3::bytea[], $4::text[], $5::text[]) n (id, kind, der, subject, names)
     WHERE c.id = n.id`,
    byColumn(
      paired.map(([{ id, der, subject, names }, kind]) => [id, kind, der, subject, JSON.stringify(names)]),
    ),
  );
  await session.query('DELETE FROM names WHERE id = ANY($1)', [certificates.map(({ id }) => id)]);
  await insertRows(
    session,
    'names',
    paired.flatMap(([certificate, kind]) => nameRows(certificate.id, kind, certificate)),
  );
}

async function add(session: Session, certificates: readonly Added[], now: number): Promise<void> {
  const paired = await withKinds(session, certificates);
  const first = await nextId(session, 'certificates');
  await insertRows(
    session,
    'certificates',
    paired.map(([added, kind], index) => certificateRow(first + index, kind, added, now)),
  );
  await insertRows(
    session,
    'names',
    paired.flatMap(([added, kind], index) => nameRows(first + index, kind, added)),
  );
  await addCrlEntries(session, certificates);
}

export async function apply(session: Session, changes: Changes, act: Act): Promise<void> {
  for (const ids of inParts(changes.released))
    await session.query('UPDATE certificates SET collision_key = NULL WHERE id = ANY($1)', [ids]);
  for (const part of inParts(changes.completed))
    await complete(
      session,
      part.map(([, after]) => after),
    );
  for (const part of inParts(changes.revoked)) {
    await session.query(
      `WITH indexed AS (UPDATE names SET revoked = 1 WHERE id = ANY($1))
       UPDATE certificates c SET revoked = 1, revoked_at = r.time, reason = r.reason
       FROM unnest($1::bigint[], $2::bigint[], $3::bigint[]) r (id, time, reason) WHERE c.id = r.id`,
      byColumn(part.map(({ id, revocation }): Row => [id, revocation.time, revocation.reason])),
    );
    await addCrlEntries(session, part);
  }
  for (const part of inParts(changes.added)) await add(session, part, act.now);
  for (const [table, rows] of Object.entries(changes.links))
    await insertRows(session, table as Table, rows, 'DO NOTHING');
  await log(session, act, changes.audit);
}
