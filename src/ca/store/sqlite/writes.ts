// Each exported function runs inside one transaction, and decides before it changes anything.

import {
  crlEntry,
  decideBatch,
  decideRevocation,
  ImportDecisions,
  importEntry,
  isAnother,
  issuerCompromise,
  issuerEntry,
  NEVER,
  revokedIssuerEntry,
  revokedWithIssuer,
} from '../changes.js';
import { keyHashesOf } from '../key-hash.js';
import type {
  Act,
  Batch,
  BatchResult,
  Importing,
  ImportingResult,
  NewIssuer,
  Publishing,
  Revocation,
  Revoking,
  RevokingResult,
} from '../store.js';
import { inParts } from '../tables.js';
import { isCompromise, named, reachedFrom, walk } from '../targets.js';
import { addCrlEntry, apply, log } from './apply.js';
import type { Connection } from './connection.js';
import { endGrantsOf, inheritGrant } from './grants.js';
import { certificateWhere, compromisedAmong, crlState, issuers, relatives } from './reads.js';
import { search } from './search.js';

export { addGrant, addSession, endSession, revokeGrant } from './grants.js';

const isRevoked = (connection: Connection, issuer: string): boolean =>
  connection.get('SELECT 1 FROM issuers WHERE id = ? AND revoked_at IS NOT NULL', issuer) !== undefined;

export function addIssuers(
  connection: Connection,
  added: readonly NewIssuer[],
  action: 'init' | 'rotate',
  act: Act,
): boolean {
  if (issuers(connection).some((known) => added.some(({ id }) => id === known.id))) return false;
  for (const issuer of added) {
    const { id, serial, subject, chain } = issuer;
    connection.run(
      'INSERT INTO issuers (id, serial, subject, chain) VALUES (?, ?, ?, ?)',
      id,
      serial,
      subject,
      chain,
    );
    log(connection, act, issuerEntry(action, issuer));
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
  const issuer = issuers(connection).find((known) => known.id === id);
  if (!issuer) return false;
  const listed = connection.get<Revocation>(
    `SELECT revoked_at AS time, reason FROM crl_entries WHERE issuer = ? AND not_after = ${NEVER} AND serial = ?`,
    ...[parent, issuer.serial],
  );
  const revocation =
    issuer.revokedAt === undefined ? { time: now, reason } : issuerCompromise(listed, reason);
  if (!revocation) return false;
  connection.run('UPDATE issuers SET revoked_at = ? WHERE id = ?', revocation.time, id);
  if (parent !== undefined) addCrlEntry(connection, parent, issuer.serial, NEVER, revocation);
  log(connection, act, revokedIssuerEntry(id, issuer.serial, reason));
  const live = connection.all<{ id: number }>(
    'SELECT id FROM certificates WHERE issuer = ? AND revoked = 0 AND not_after >= ?',
    id,
    now,
  );
  for (const part of inParts(live)) {
    const certificates = part.flatMap((row) => certificateWhere(connection, 'c.id = ?', row.id) ?? []);
    apply(connection, revokedWithIssuer(certificates, revocation), act);
  }
  return true;
}

export function recordBatch(connection: Connection, batch: Batch): BatchResult {
  const { issuer, renews } = batch;
  if (isRevoked(connection, issuer)) return { outcome: 'issuerRevoked' };
  const renewed = renews === undefined ? undefined : certificateWhere(connection, 'serial = ?', renews);
  const compromised = compromisedAmong(connection, keyHashesOf(batch.certificates.concat(renewed ?? [])));
  const holders = batch.certificates.map(({ collisionKey }) =>
    collisionKey === undefined
      ? undefined
      : certificateWhere(connection, 'collision_key = ? AND revoked = 0', collisionKey),
  );
  const [result, changes] = decideBatch(batch, holders, renewed, compromised);
  apply(connection, changes, batch);
  if (renews !== undefined) for (const { serial } of changes.added) inheritGrant(connection, renews, serial);
  return result;
}

export function revoke(connection: Connection, revoking: Revoking): RevokingResult {
  const { target } = revoking;
  const targets =
    'serial' in target
      ? [certificateWhere(connection, 'serial = ?', target.serial) ?? []].flat()
      : walk(named(target, revoking), (query) => search(connection, query));
  const reached = walk(reachedFrom(targets, revoking), (wanted) => relatives(connection, wanted));
  const keys = reached.flatMap(({ key }) => key ?? []);
  const [result, changes] = decideRevocation(revoking, reached, compromisedAmong(connection, keys));
  const serials = changes.revoked.map(({ serial }) => serial);
  if (isCompromise(revoking)) endGrantsOf(connection, serials, revoking);
  apply(connection, changes, revoking);
  return result;
}

export function importCertificates(connection: Connection, importing: Importing): ImportingResult {
  const { issuer, certificates, crlNumber } = importing;
  const recordOf = ({ serial }: { serial: string }) => certificateWhere(connection, 'serial = ?', serial);
  const index = certificates.findIndex((given) => isAnother(recordOf(given), issuer, given));
  if (index >= 0) return { outcome: 'serialTaken', index };

  const decisions = new ImportDecisions(importing, isRevoked(connection, issuer));
  for (const part of inParts(certificates))
    apply(connection, decisions.decide(part, part.map(recordOf)), importing);
  if (crlNumber > crlState(connection, issuer).number) {
    connection.run(
      'UPDATE issuers SET crl_number = ?, revision = revision + 1 WHERE id = ?',
      String(crlNumber),
      issuer,
    );
  }
  log(connection, importing, importEntry(issuer, decisions.counts));
  return { outcome: 'done', ...decisions.counts };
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
  if (crl.act) log(connection, crl.act, crlEntry(crl));
  return true;
}
