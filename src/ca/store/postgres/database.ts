// Each statement costs a round trip, so rows travel in bulk: as one array for each column.
import {
  type Database,
  type IndexRange,
  inParts,
  type Manner,
  OneOf,
  PART,
  type Row,
  type Sql,
  sql,
  type Table,
} from '../database.js';
import type { Session } from './session.js';

const TYPES: Readonly<Record<string, string>> = { integer: 'bigint', text: 'text', bytes: 'bytea' };

export class PostgresDatabase implements Database {
  constructor(private readonly session: Session) {}

  async query<Result>(statement: Sql, manner?: Manner): Promise<Result[]> {
    const values: unknown[] = [];
    const text = statement.render((value) =>
      value instanceof OneOf
        ? `= ANY($${values.indexOf(value) + 1 || values.push(value)})`
        : `$${values.push(value)}`,
    );
    const several = values.find((value) => value instanceof OneOf);
    if (!several) return this.session.query(text, values, manner);
    const results: Result[][] = [];
    for (const part of inParts(several.items))
      results.push(await this.session.query(text, values.with(values.indexOf(several), part), manner));
    return results.flat();
  }

  insert(table: Table, rows: readonly Row[], onConflict?: string): Promise<void> {
    const columns = Object.keys(table.columns);
    const conflict = onConflict ? `ON CONFLICT ${onConflict}` : '';
    const text = (given: string) =>
      `INSERT INTO ${table.name} (${columns}) SELECT * FROM ${given} ${conflict}`;
    return this.#inBulk(text, table, columns, rows, { prepared: true, long: table.name === 'crls' });
  }

  update(table: Table, rows: readonly Row[]): Promise<void> {
    const columns = Object.keys(rows[0] ?? {});
    const changes = columns.filter((column) => column !== 'id').map((column) => `${column} = n.${column}`);
    const text = (given: string) => `UPDATE ${table.name} t SET ${changes} FROM ${given} WHERE t.id = n.id`;
    return this.#inBulk(text, table, columns, rows);
  }

  delete(table: Table, rows: readonly Row[]): Promise<void> {
    const columns = Object.keys(table.columns);
    const same = columns.map((column) => `t.${column} = n.${column}`).join(' AND ');
    return this.#inBulk(
      (given) => `DELETE FROM ${table.name} t USING ${given} WHERE ${same}`,
      table,
      columns,
      rows,
    );
  }

  search<Result>(select: Sql, range: IndexRange): Promise<Result[]> {
    const { family, template, names, states, earliest, end, limit } = range;
    const runs = names
      ? sql`unnest(${names}::text[]) n (name), LATERAL (SELECT not_after, id FROM names
          WHERE left(value, 256) = left(n.name, 256) AND value = n.name AND`
      : sql`LATERAL (SELECT not_after, id FROM certificates WHERE`;
    return this.query(sql`${select} WHERE c.id = ANY(ARRAY(SELECT id FROM (
      SELECT DISTINCT hit.not_after, hit.id FROM kinds k, unnest(${states}::bigint[]) s (state),
      ${runs} kind = k.id AND revoked = s.state AND (not_after, id) < (${end[0]}, ${end[1]})
        AND not_after >= ${earliest} ORDER BY not_after DESC, id DESC LIMIT ${limit}) hit
      WHERE k.family = coalesce(${family}, k.family) AND k.template = coalesce(${template}, k.template)
      ORDER BY 1 DESC, 2 DESC LIMIT ${limit}) hits))
      ORDER BY c.not_after DESC, c.id DESC`);
  }

  /** `text` gets the rows as the table `n`. */
  async #inBulk(
    text: (given: string) => string,
    table: Table,
    columns: readonly string[],
    rows: readonly Row[],
    manner?: Manner,
  ): Promise<void> {
    const arrays = columns.map(
      (column, index) => `$${index + 1}::${TYPES[table.columns[column]?.replace('?', '') ?? '']}[]`,
    );
    for (const part of inParts(rows)) {
      const values = columns.map((column) => part.map((row) => row[column]));
      await this.session.query(text(`unnest(${arrays}) n (${columns})`), values, manner);
    }
  }
}

/** Needs a transaction. */
export async function* readQuery<Result>(session: Session, text: string): AsyncGenerator<Result[]> {
  await session.query(`DECLARE whole NO SCROLL CURSOR FOR ${text}`);
  for (;;) {
    const part = await session.query<Result>(`FETCH ${PART} FROM whole`, [], { long: true });
    if (part.length === 0) break;
    yield part;
  }
  await session.query('CLOSE whole');
}

export const readRows = (session: Session, { name }: Table): AsyncGenerator<Row[]> =>
  readQuery(session, `SELECT * FROM ${name}`);
