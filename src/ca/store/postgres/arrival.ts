// PostgreSQL's side of a move.
import { createHash, randomUUID } from 'node:crypto';
import { errorWith } from '../../../base/errors.js';
import { type Database, type Row, sql, type Table } from '../database.js';
import type { Departure } from '../sqlite/transfer.js';
import { TABLES } from '../store.js';
import { PostgresDatabase, readRows } from './database.js';
import { beginLocked } from './lock.js';
import { type Header, headerOf, migrate } from './schema.js';
import type { Session } from './session.js';

/** By table. */
export type Counts = Record<string, number>;

/** The same for the same rows in any order. */
class Checksum {
  count = 0;
  sum = 0n;

  add(rows: readonly Row[]): void {
    for (const row of rows) {
      const values = Object.values(row).map((value) =>
        value instanceof Uint8Array ? [createHash('sha256').update(value).digest('hex')] : value,
      );
      this.sum += createHash('sha256').update(JSON.stringify(values)).digest().readBigUInt64BE();
    }
    this.count += rows.length;
  }
}

const occupied = ({ label }: Session): Error =>
  errorWith(
    'CA_EXISTS',
    `${label} holds a CA already, and none is ever overwritten. Choose an empty database.`,
  );

export async function refuseUnlessEmpty(session: Session): Promise<void> {
  if (await headerOf(session)) throw occupied(session);
}

/** The copy that a killed move left may go, if the file has all that it has. */
async function dropUnfinished(session: Session, { live }: Header, source: Departure): Promise<void> {
  if (live) throw occupied(session);
  const markOf = async (db: Database) => {
    const statement = sql`SELECT chain, (SELECT max(id) FROM audit) AS last FROM issuers ORDER BY position LIMIT 1`;
    return (await db.query<{ chain: string; last: number }>(statement))[0];
  };
  const [left, own] = [await markOf(new PostgresDatabase(session)), await markOf(source.db)];
  if (!left || left.chain !== own?.chain || left.last > own.last) {
    throw errorWith(
      'CA_EXISTS',
      `${session.label} holds an unfinished move from another folder. Finish that one, or choose an empty database.`,
    );
  }
  // An earlier release, with fewer tables, may have left it.
  await session.query(
    `DROP TABLE IF EXISTS ca, writers, ${TABLES.map(({ name }) => name)}; DROP FUNCTION refuse`,
    [],
    {
      long: true,
    },
  );
}

async function copy(session: Session, source: Departure, table: Table): Promise<number> {
  const [sent, arrived] = [new Checksum(), new Checksum()];
  for (const part of source.rows(table)) {
    sent.add(part);
    await new PostgresDatabase(session).insert(table, part);
  }
  for await (const part of readRows(session, table)) arrived.add(part);
  if (sent.count !== arrived.count || sent.sum !== arrived.sum) {
    throw errorWith(
      'STORE_UNAVAILABLE',
      `The copy of the table ${table.name} in ${session.label} differs from the original.`,
    );
  }
  await session.query(`ANALYZE ${table.name}`, [], { long: true });
  return sent.count;
}

/** Commits a checked copy, which nobody can open yet. */
export async function receive(
  session: Session,
  source: Departure,
): Promise<{ move: string; counts: Counts }> {
  await beginLocked(session);
  const header = await headerOf(session);
  if (header) await dropUnfinished(session, header, source);
  await migrate(session);
  const counts: Counts = {};
  for (const table of TABLES) counts[table.name] = await copy(session, source, table);
  const move = randomUUID();
  await session.query('UPDATE ca SET move = $1', [move]);
  await session.query('COMMIT', [], { long: true });
  return { move, counts };
}

/** False when the database holds no copy from that move. */
export async function bringToLife(session: Session, move: string): Promise<boolean> {
  await beginLocked(session);
  const isThere = (await headerOf(session))?.move === move;
  if (isThere) await session.query('UPDATE ca SET live = true');
  await session.query('COMMIT');
  return isThere;
}
