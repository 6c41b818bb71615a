// Many rows to a statement.
import { columnsOf, inParts, PART, type Row, TABLES, type Table } from '../tables.js';
import type { Session } from './session.js';

/** The parameters of `unnest`: a list for each column. */
export const byColumn = (rows: readonly Row[]): unknown[][] =>
  (rows[0] ?? []).map((_, column) => rows.map((row) => row[column]));

export async function insertRows(
  session: Session,
  table: Table,
  rows: Iterable<Row>,
  onConflict?: string,
): Promise<void> {
  const lists = Object.values(TABLES[table]).map((type, index) => `$${index + 1}::${type}[]`);
  const sql = `INSERT INTO ${table} (${columnsOf(table)}) SELECT * FROM unnest(${lists})
    ${onConflict ? `ON CONFLICT ${onConflict}` : ''}`;
  for (const part of inParts(rows))
    await session.query(sql, byColumn(part), { prepared: true, long: table === 'crls' });
}

/** Needs a transaction. */
export const readRows = (session: Session, table: Table): AsyncGenerator<Row[]> =>
  readQuery(session, `SELECT ${columnsOf(table)} FROM ${table}`);

/** Needs a transaction. */
export async function* readQuery(session: Session, sql: string): AsyncGenerator<Row[]> {
  await session.query(`DECLARE whole NO SCROLL CURSOR FOR ${sql}`);
  for (;;) {
    const part = await session.query<object>(`FETCH ${PART} FROM whole`, [], { long: true });
    if (part.length === 0) break;
    yield part.map(Object.values);
  }
  await session.query('CLOSE whole');
}

/** Needs the write lock. A sequence would leave gaps, and would have to be set after a move. */
export async function nextId(session: Session, table: Table): Promise<number> {
  const sql = `SELECT max(${columnsOf(table)[0]}) AS last FROM ${table}`;
  const [row] = await session.query<{ last: number | null }>(sql, [], { prepared: true });
  return (row?.last ?? 0) + 1;
}
