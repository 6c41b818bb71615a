import type { Changes, Entry } from '../changes.js';
import { certificateRow, nameRows } from '../rows.js';
import type { Act, NewCertificate, Revocation } from '../store.js';
import { columnsOf, type Table } from '../tables.js';
import type { Connection } from './connection.js';

export function insertInto(table: Table): string {
  const columns = columnsOf(table);
  return `INSERT INTO ${table} (${columns}) VALUES (${columns.map(() => '?')})`;
}

const INSERT_CERTIFICATE = insertInto('certificates');
const INSERT_NAME = insertInto('names');
const NAME_ROW = 'value = ? AND kind = ? AND revoked = ? AND not_after = ? AND id = ?';

export function log(connection: Connection, act: Act, [action, serial, details]: Entry): void {
  connection.run(
    'INSERT INTO audit (time, actor, action, serial, details) VALUES (?, ?, ?, ?, ?)',
    ...[act.now, act.actor, action, serial, JSON.stringify(details)],
  );
}

function kindOf(connection: Connection, { family = '', template = '' }: NewCertificate): number {
  return Number(
    connection.get<{ id: number }>('SELECT id FROM kinds WHERE family = ? AND template = ?', family, template)
      ?.id ??
      connection.run('INSERT INTO kinds (family, template) VALUES (?, ?)', family, template).lastInsertRowid,
  );
}

export function addCrlEntry(
  connection: Connection,
  issuer: string,
  serial: string,
  notAfter: number,
  { time, reason }: Revocation,
): void {
  connection.run('UPDATE issuers SET revision = revision + 1 WHERE id = ?', issuer);
  connection.run(
    'REPLACE INTO crl_entries VALUES (?, ?, ?, ?, ?, (SELECT revision FROM issuers WHERE id = ?))',
    ...[issuer, notAfter, serial, time, reason, issuer],
  );
}

export function apply(connection: Connection, changes: Changes, act: Act): void {
  for (const id of changes.released)
    connection.run('UPDATE certificates SET collision_key = NULL WHERE id = ?', id);
  for (const [before, after] of changes.completed) {
    const { id, der, subject, names } = after;
    const kind = kindOf(connection, after);
    connection.run(
      'UPDATE certificates SET kind = ?, der = ?, subject = ?, names = ? WHERE id = ?',
      ...[kind, der, subject, JSON.stringify(names), id],
    );
    for (const row of nameRows(id, kindOf(connection, before), before))
      connection.run(`DELETE FROM names WHERE ${NAME_ROW}`, ...row);
    for (const row of nameRows(id, kind, after)) connection.run(INSERT_NAME, ...row);
  }
  for (const certificate of changes.revoked) {
    const { id, issuer, serial, notAfter, revocation } = certificate;
    connection.run(
      'UPDATE certificates SET revoked = 1, revoked_at = ?, reason = ? WHERE id = ?',
      ...[revocation.time, revocation.reason, id],
    );
    for (const row of nameRows(id, kindOf(connection, certificate), {
      ...certificate,
      revocation: undefined,
    }))
      connection.run(`UPDATE names SET revoked = 1 WHERE ${NAME_ROW}`, ...row);
    addCrlEntry(connection, issuer, serial, notAfter, revocation);
  }
  for (const added of changes.added) {
    const kind = kindOf(connection, added);
    const { lastInsertRowid: id } = connection.run(
      INSERT_CERTIFICATE,
      ...certificateRow(undefined, kind, added, act.now),
    );
    for (const row of nameRows(Number(id), kind, added)) connection.run(INSERT_NAME, ...row);
    if (added.revocation)
      addCrlEntry(connection, added.issuer, added.serial, added.notAfter, added.revocation);
  }
  for (const [table, rows] of Object.entries(changes.links)) {
    const insert = `${insertInto(table as Table)} ON CONFLICT DO NOTHING`;
    for (const row of rows) connection.run(insert, ...row);
  }
  for (const entry of changes.audit) log(connection, act, entry);
}
