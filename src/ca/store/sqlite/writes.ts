// Each exported function runs inside one transaction, and decides before it changes anything.

import { REASON_CODES, reasonName } from '../../../x509/revocation-reasons.js';
import type {
  Act,
  Approving,
  Batch,
  BatchResult,
  Importing,
  ImportingResult,
  NewCertificate,
  NewIssuer,
  Publishing,
  Revocation,
  Revoking,
  RevokingResult,
  StoredCertificate,
  Unapproved,
} from '../store.js';
import { log } from './audit.js';
import type { Connection } from './connection.js';
import { inheritGrant } from './grants.js';
import { certificateWhere, crlState, issuers, NEVER } from './reads.js';
import { indexed, liveWithNames } from './search.js';

export { addGrant, addSession, endSession, revokeGrant } from './grants.js';

function kindOf(connection: Connection, { family = '', template = '' }: NewCertificate): number | bigint {
  return (
    connection.get<{ id: number }>('SELECT id FROM kinds WHERE family = ? AND template = ?', family, template)
      ?.id ??
    connection.run('INSERT INTO kinds (family, template) VALUES (?, ?)', family, template).lastInsertRowid
  );
}

const valuesOf = ({ names }: NewCertificate): Set<string> =>
  new Set(names.map(([, value]) => indexed(value)));

function insert(
  connection: Connection,
  issuer: string,
  certificate: NewCertificate,
  now: number,
): StoredCertificate {
  const { serial, notAfter, collisionKey, subject, fields, names, der } = certificate;
  const kind = kindOf(connection, certificate);
  const { lastInsertRowid: id } = connection.run(
    `INSERT INTO certificates (serial, issuer, kind, recorded_at, not_after, collision_key, subject, fields, names, der)
     VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
    ...[
      serial,
      issuer,
      kind,
      now,
      notAfter,
      collisionKey,
      subject,
      JSON.stringify(fields),
      JSON.stringify(names),
      der,
    ],
  );
  for (const value of valuesOf(certificate)) {
    connection.run('INSERT INTO names VALUES (?, ?, 0, ?, ?)', value, kind, notAfter, id);
  }
  return { ...certificate, id: Number(id), issuer, recordedAt: now, revocation: undefined };
}

/** Gives an imported record the family or the certificate that an earlier import lacked. */
function complete(
  connection: Connection,
  known: StoredCertificate,
  given: NewCertificate,
): StoredCertificate {
  const family = known.family ?? given.family;
  const der = known.der ?? given.der;
  if (known.template !== undefined || (family === known.family && der === known.der)) return known;
  const { id, notAfter, revocation } = known;
  const names = [
    ...new Map([...known.names, ...given.names].map((name) => [name.join('\0'), name])).values(),
  ];
  const completed = { ...known, family, der, names, subject: der ? undefined : known.subject };
  const [oldKind, kind] = [kindOf(connection, known), kindOf(connection, completed)];
  connection.run(
    'UPDATE certificates SET kind = ?, der = ?, subject = ?, names = ? WHERE id = ?',
    ...[kind, der, completed.subject, JSON.stringify(names), id],
  );
  const place = [revocation ? 1 : 0, notAfter, id];
  for (const value of valuesOf(completed)) {
    connection.run(
      'DELETE FROM names WHERE value = ? AND kind = ? AND revoked = ? AND not_after = ? AND id = ?',
      ...[value, oldKind, ...place],
    );
    connection.run('INSERT INTO names VALUES (?, ?, ?, ?, ?)', value, kind, ...place);
  }
  return completed;
}

function addCrlEntry(
  connection: Connection,
  issuer: string,
  serial: string,
  notAfter: number,
  { time, reason }: Revocation,
): void {
  connection.run('UPDATE issuers SET revision = revision + 1 WHERE id = ?', issuer);
  connection.run(
    'INSERT INTO crl_entries VALUES (?, ?, ?, ?, ?, (SELECT revision FROM issuers WHERE id = ?))',
    ...[issuer, notAfter, serial, time, reason, issuer],
  );
}

function markRevoked(
  connection: Connection,
  certificate: StoredCertificate,
  revocation: Revocation,
  act: Act,
  details?: object,
): StoredCertificate {
  const { id, issuer, serial, notAfter } = certificate;
  const { time, reason } = revocation;
  connection.run(
    'UPDATE certificates SET revoked = 1, revoked_at = ?, reason = ? WHERE id = ?',
    time,
    reason,
    id,
  );
  const kind = kindOf(connection, certificate);
  for (const value of valuesOf(certificate)) {
    connection.run(
      'UPDATE names SET revoked = 1 WHERE value = ? AND kind = ? AND revoked = 0 AND not_after = ? AND id = ?',
      ...[value, kind, notAfter, id],
    );
  }
  addCrlEntry(connection, issuer, serial, notAfter, revocation);
  log(connection, act, 'revoke', serial, { reason: reasonName(reason), ...details });
  return { ...certificate, revocation };
}

function unapproved(victims: Unapproved['certificates'], { approved }: Approving): Unapproved | undefined {
  if (!approved) return undefined;
  const allowed = new Set(approved);
  const certificates = victims.filter(({ serial }) => !allowed.has(serial));
  return certificates.length > 0 ? { outcome: 'unapproved', certificates } : undefined;
}

const isRevoked = (connection: Connection, issuer: string): boolean =>
  connection.get('SELECT 1 FROM issuers WHERE id = ? AND revoked_at IS NOT NULL', issuer) !== undefined;

export function addIssuers(
  connection: Connection,
  added: readonly NewIssuer[],
  action: 'init' | 'rotate',
  act: Act,
): boolean {
  if (issuers(connection).some((known) => added.some(({ id }) => id === known.id))) return false;
  for (const { id, serial, subject, chain } of added) {
    connection.run(
      'INSERT INTO issuers (id, serial, subject, chain) VALUES (?, ?, ?, ?)',
      id,
      serial,
      subject,
      chain,
    );
    log(connection, act, action, serial, { issuer: id, subject });
  }
  return true;
}

export function revokeIssuer(
  connection: Connection,
  id: string,
  parent: string | undefined,
  reason: number,
  act: Act,
): boolean {
  const { now } = act;
  const issuer = connection.get<{ serial: string }>(
    'UPDATE issuers SET revoked_at = ? WHERE id = ? AND revoked_at IS NULL RETURNING serial',
    now,
    id,
  );
  if (!issuer) return false;
  const revocation = { time: now, reason };
  if (parent !== undefined) addCrlEntry(connection, parent, issuer.serial, NEVER, revocation);
  log(connection, act, 'revokeIssuer', issuer.serial, { issuer: id, reason: reasonName(reason) });
  const live = connection.all<{ id: number }>(
    'SELECT id FROM certificates WHERE issuer = ? AND revoked = 0 AND not_after >= ?',
    id,
    now,
  );
  for (const row of live) {
    const certificate = certificateWhere(connection, 'c.id = ?', row.id);
    if (certificate) markRevoked(connection, certificate, revocation, act, { withIssuer: id });
  }
  return true;
}

export function recordBatch(connection: Connection, batch: Batch): BatchResult {
  const { issuer, renews, now } = batch;
  if (isRevoked(connection, issuer)) return { outcome: 'issuerRevoked' };
  if (renews !== undefined && certificateWhere(connection, 'serial = ?', renews)?.revocation) {
    return { outcome: 'renewedIsRevoked' };
  }
  const holders = batch.certificates.map(({ collisionKey }) =>
    collisionKey === undefined
      ? undefined
      : certificateWhere(connection, 'collision_key = ? AND revoked = 0', collisionKey),
  );
  const victims = holders.flatMap((holder, index) =>
    holder && holder.notAfter >= now ? { ...holder, index } : [],
  );
  const refusal = unapproved(victims, batch);
  if (refusal) return refusal;

  const superseded = batch.certificates.map((certificate, index) => {
    const { serial, family, template, names } = certificate;
    const holder = holders[index];
    const isLive = holder !== undefined && holder.notAfter >= now;
    if (isLive) {
      markRevoked(connection, holder, { time: now, reason: REASON_CODES.superseded }, batch, { by: serial });
    } else if (holder) connection.run('UPDATE certificates SET collision_key = NULL WHERE id = ?', holder.id);
    insert(connection, issuer, certificate, now);
    if (renews !== undefined) inheritGrant(connection, renews, serial);
    log(connection, batch, renews === undefined ? 'issue' : 'renew', serial, {
      family,
      template,
      names,
      renews,
    });
    return isLive ? [holder.serial] : [];
  });
  return { outcome: 'done', superseded };
}

export function revoke(connection: Connection, revoking: Revoking): RevokingResult {
  const { target, now, reason } = revoking;
  const victims =
    'serial' in target
      ? [certificateWhere(connection, 'serial = ?', target.serial) ?? []]
          .flat()
          .filter((found) => !found.revocation)
      : liveWithNames(connection, target.family, target.names, now);
  const details = 'serial' in target ? undefined : { family: target.family, criteria: target.names };
  return (
    unapproved(victims, revoking) ?? {
      outcome: 'done',
      certificates: victims.map((victim) =>
        markRevoked(connection, victim, { time: now, reason }, revoking, details),
      ),
    }
  );
}

export function importCertificates(connection: Connection, importing: Importing): ImportingResult {
  const { issuer, certificates, crlNumber, now } = importing;
  const index = certificates.findIndex(({ serial, notAfter }) => {
    const known = certificateWhere(connection, 'serial = ?', serial);
    return known && (known.issuer !== issuer || known.notAfter !== notAfter);
  });
  if (index >= 0) return { outcome: 'serialTaken', index };

  // Nothing is live under a revoked CA, however late it comes on record.
  const withIssuer = isRevoked(connection, issuer)
    ? { time: now, reason: REASON_CODES.unspecified }
    : undefined;
  const counts = { imported: 0, revoked: 0, unchanged: 0 };
  for (const { revocation, ...certificate } of certificates) {
    const known = certificateWhere(connection, 'serial = ?', certificate.serial);
    const stored = known
      ? complete(connection, known, certificate)
      : insert(connection, issuer, certificate, now);
    if (!known) counts.imported++;
    const due = revocation ?? (stored.notAfter >= now ? withIssuer : undefined);
    if (due && !stored.revocation) {
      markRevoked(
        connection,
        stored,
        due,
        importing,
        revocation ? { imported: true } : { withIssuer: issuer },
      );
      counts.revoked++;
    } else if (known) counts.unchanged++;
  }
  if (crlNumber > crlState(connection, issuer).number) {
    connection.run(
      'UPDATE issuers SET crl_number = ?, revision = revision + 1 WHERE id = ?',
      String(crlNumber),
      issuer,
    );
  }
  log(connection, importing, 'import', undefined, { issuer, ...counts });
  return { outcome: 'done', ...counts };
}

/** A clock that ran ahead has dropped the entries of certificates that have not expired. Whether there were any. */
function restoreCrlEntries(connection: Connection, { issuer, thisUpdate }: Publishing): boolean {
  const dropped = connection.all<Revocation & { serial: string; notAfter: number }>(
    `SELECT serial, not_after AS notAfter, revoked_at AS time, reason FROM certificates c
     WHERE kind IN (SELECT id FROM kinds) AND revoked = 1 AND not_after >= ? AND issuer = ? AND NOT EXISTS
       (SELECT 1 FROM crl_entries e WHERE e.issuer = c.issuer AND e.not_after = c.not_after AND e.serial = c.serial)`,
    ...[thisUpdate, issuer],
  );
  for (const entry of dropped) addCrlEntry(connection, issuer, entry.serial, entry.notAfter, entry);
  return dropped.length > 0;
}

export function publishCrl(connection: Connection, crl: Publishing): boolean {
  const { issuer, revision, number } = crl;
  const { number: last, published } = crlState(connection, issuer);
  if (last !== crl.follows || number <= crl.follows) return false;
  if (published && published.thisUpdate > crl.thisUpdate && restoreCrlEntries(connection, crl)) return false;
  connection.run('UPDATE issuers SET crl_number = ? WHERE id = ?', String(number), issuer);
  connection.run(
    'REPLACE INTO crls VALUES (?, ?, ?, ?, ?)',
    issuer,
    revision,
    crl.thisUpdate,
    crl.nextUpdate,
    crl.der,
  );
  connection.run(
    'DELETE FROM crl_entries WHERE issuer = ? AND not_after < ? AND revision <= ?',
    ...[issuer, crl.dropExpiredBefore, revision],
  );
  if (crl.act) log(connection, crl.act, 'crl', undefined, { issuer, number: String(number) });
  return true;
}
