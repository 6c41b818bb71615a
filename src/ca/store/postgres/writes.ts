// Each exported function runs inside one transaction, under the write lock, and decides before it changes anything.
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
import { type CertificateRow, certificateFrom, SELECT_CERTIFICATES } from '../rows.js';
import type {
  Act,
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
} from '../store.js';
import { inParts } from '../tables.js';
import { isCompromise, named, reachedFrom, walkAsync } from '../targets.js';
import { addCrlEntries, apply, log } from './apply.js';
import { insertRows, nextId } from './bulk.js';
import { endGrantsOf, inheritGrant } from './grants.js';
import { certificate, certificatesBy, compromisedAmong, crlState, issuers, relatives } from './reads.js';
import { search } from './search.js';
import type { Session } from './session.js';

async function isRevoked(session: Session, issuer: string): Promise<boolean> {
  const sql = 'SELECT 1 FROM issuers WHERE id = $1 AND revoked_at IS NOT NULL';
  return (await session.query(sql, [issuer], { prepared: true })).length > 0;
}

export async function addIssuers(
  session: Session,
  added: readonly NewIssuer[],
  action: 'init' | 'rotate',
  act: Act,
): Promise<boolean> {
  if ((await issuers(session)).some((known) => added.some(({ id }) => id === known.id))) return false;
  const first = await nextId(session, 'issuers');
  const rows = added.map(({ id, serial, subject, chain }, index) => [
    first + index,
    id,
    serial,
    subject,
    chain,
    null,
    0,
    '0',
  ]);
  await insertRows(session, 'issuers', rows);
  await log(
    session,
    act,
    added.map((issuer) => issuerEntry(action, issuer)),
  );
  return true;
}

export async function revokeIssuer(
  session: Session,
  id: string,
  parent: string | undefined,
  reason: number,
  act: Act,
): Promise<boolean> {
  const { now } = act;
  const issuer = (await issuers(session)).find((known) => known.id === id);
  if (!issuer) return false;
  const { serial } = issuer;
  const [listed] = await session.query<Revocation>(
    `SELECT revoked_at AS time, reason FROM crl_entries WHERE issuer = $1 AND not_after = ${NEVER} AND serial = $2`,
    [parent, serial],
  );
  const revocation =
    issuer.revokedAt === undefined ? { time: now, reason } : issuerCompromise(listed, reason);
  if (!revocation) return false;
  await session.query('UPDATE issuers SET revoked_at = $1 WHERE id = $2', [revocation.time, id]);
  if (parent !== undefined)
    await addCrlEntries(session, [{ issuer: parent, serial, notAfter: NEVER, revocation }]);
  await log(session, act, [revokedIssuerEntry(id, serial, reason)]);
  const live = await session.query<{ id: number }>(
    'SELECT id FROM certificates WHERE issuer = $1 AND revoked = 0 AND not_after >= $2 ORDER BY id',
    [id, now],
    { long: true },
  );
  for (const ids of inParts(live.map((row) => row.id))) {
    const rows = await session.query<CertificateRow>(
      `${SELECT_CERTIFICATES} WHERE c.id = ANY($1) ORDER BY c.id`,
      [ids],
    );
    await apply(session, revokedWithIssuer(rows.map(certificateFrom), revocation), act);
  }
  return true;
}

export async function recordBatch(session: Session, batch: Batch): Promise<BatchResult> {
  const { issuer, renews } = batch;
  if (await isRevoked(session, issuer)) return { outcome: 'issuerRevoked' };
  const renewed = renews === undefined ? undefined : await certificate(session, renews);
  const compromised = await compromisedAmong(session, keyHashesOf(batch.certificates.concat(renewed ?? [])));
  const keys = batch.certificates.map(({ collisionKey }) => collisionKey);
  const holders = await certificatesBy(session, 'collision_key', keys);
  const [result, changes] = decideBatch(batch, holders, renewed, compromised);
  await apply(session, changes, batch);
  if (renews !== undefined)
    for (const { serial } of changes.added) await inheritGrant(session, renews, serial);
  return result;
}

export async function revoke(session: Session, revoking: Revoking): Promise<RevokingResult> {
  const { target } = revoking;
  const targets =
    'serial' in target
      ? [(await certificate(session, target.serial)) ?? []].flat()
      : await walkAsync(named(target, revoking), (query) => search(session, query));
  const reached = await walkAsync(reachedFrom(targets, revoking), (wanted) => relatives(session, wanted));
  const keys = reached.flatMap(({ key }) => key ?? []);
  const [result, changes] = decideRevocation(revoking, reached, await compromisedAmong(session, keys));
  const serials = changes.revoked.map(({ serial }) => serial);
  if (isCompromise(revoking)) await endGrantsOf(session, serials, revoking);
  await apply(session, changes, revoking);
  return result;
}

export async function importCertificates(session: Session, importing: Importing): Promise<ImportingResult> {
  const { issuer, certificates, crlNumber } = importing;
  const recordsOf = (part: readonly NewCertificate[]) =>
    certificatesBy(
      session,
      'serial',
      part.map(({ serial }) => serial),
    );
  let checked = 0;
  for (const part of inParts(certificates)) {
    const records = await recordsOf(part);
    const index = part.findIndex((given, place) => isAnother(records[place], issuer, given));
    if (index >= 0) return { outcome: 'serialTaken', index: checked + index };
    checked += part.length;
  }

  const decisions = new ImportDecisions(importing, await isRevoked(session, issuer));
  for (const part of inParts(certificates))
    await apply(session, decisions.decide(part, await recordsOf(part)), importing);
  if (crlNumber > (await crlState(session, issuer)).number) {
    await session.query('UPDATE issuers SET crl_number = $1, revision = revision + 1 WHERE id = $2', [
      String(crlNumber),
      issuer,
    ]);
  }
  await log(session, importing, [importEntry(issuer, decisions.counts)]);
  return { outcome: 'done', ...decisions.counts };
}

/** A clock that ran ahead has dropped the entries of certificates that have not expired. Whether there were any. */
async function restoreCrlEntries(session: Session, { issuer, thisUpdate }: Publishing): Promise<boolean> {
  const dropped = await session.query<Revocation & { serial: string; notAfter: number }>(
    `SELECT serial, not_after AS "notAfter", revoked_at AS time, reason FROM certificates c
     WHERE kind = ANY(ARRAY(SELECT id FROM kinds)) AND revoked = 1 AND not_after >= $1 AND issuer = $2 AND NOT EXISTS
       (SELECT 1 FROM crl_entries e WHERE e.issuer = c.issuer AND e.not_after = c.not_after AND e.serial = c.serial)`,
    [thisUpdate, issuer],
    { long: true },
  );
  await addCrlEntries(
    session,
    dropped.map(({ serial, notAfter, ...revocation }) => ({ issuer, serial, notAfter, revocation })),
  );
  return dropped.length > 0;
}

export async function publishCrl(session: Session, crl: Publishing): Promise<boolean> {
  const { issuer, revision, number } = crl;
  const { number: last, published } = await crlState(session, issuer);
  if (last !== crl.follows || number <= crl.follows) return false;
  if (published && published.thisUpdate > crl.thisUpdate && (await restoreCrlEntries(session, crl)))
    return false;
  await session.query('UPDATE issuers SET crl_number = $1 WHERE id = $2', [String(number), issuer]);
  await session.query(
    `INSERT INTO crls VALUES ($1, $2, $3, $4, $5)
     ON CONFLICT (issuer) DO UPDATE SET revision = $2, this_update = $3, next_update = $4, der = $5`,
    [issuer, revision, crl.thisUpdate, crl.nextUpdate, crl.der],
    { long: crl.der.length > 2 ** 20 },
  );
  await session.query(
    'DELETE FROM crl_entries WHERE issuer = $1 AND not_after < $2 AND revision <= $3',
    [issuer, crl.dropExpiredBefore, revision],
    { long: true },
  );
  if (crl.act) await log(session, crl.act, [crlEntry(crl)]);
  return true;
}
