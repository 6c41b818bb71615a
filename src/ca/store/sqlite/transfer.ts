// Whole tables out of a file and into one. Both hold a transaction open across waits, on a connection of their own.
import { columnsOf, inParts, type Row, TABLE_NAMES, type Table } from '../tables.js';
import { insertInto } from './apply.js';
import { Connection, LOCK_TIMEOUT, storeError } from './connection.js';
import { MOVED_ID, migrate } from './schema.js';

export interface Departure {
  /** The id of the move that has shut the file, if one has. */
  readonly shutBy: string | undefined;
  rows(table: Table): Iterable<Row[]>;
  lastAuditId(): number;
  /** For good, and at once in every process that has the file open. The records stay in it, under other names. */
  shut(move: string): void;
}

async function using<T>(file: string, work: (connection: Connection) => Promise<T>): Promise<T> {
  let connection: Connection | undefined;
  try {
    connection = new Connection(file, LOCK_TIMEOUT);
    return await work(connection);
  } catch (error) {
    throw storeError(error, file);
  } finally {
    connection?.database.close();
  }
}

/** Keeps other writers out while `work` runs. Unless that shuts the file, the file stays as it was. */
export function departing<T>(file: string, work: (departure: Departure) => Promise<T>): Promise<T> {
  return using(file, (connection) => {
    const { database } = connection;
    connection.run('BEGIN IMMEDIATE');
    const isShut = database.pragma('application_id', { simple: true }) === MOVED_ID;
    if (!isShut) migrate(database);
    return work({
      shutBy: isShut ? connection.get<{ id: string }>('SELECT id FROM move')?.id : undefined,
      rows: (table) =>
        inParts(
          database
            .prepare<[], Row>(`SELECT ${columnsOf(table)} FROM ${table}`)
            .raw()
            .iterate(),
        ),
      lastAuditId: () => connection.get<{ id: number | null }>('SELECT max(id) AS id FROM audit')?.id ?? 0,
      shut(move) {
        for (const table of TABLE_NAMES) database.exec(`ALTER TABLE ${table} RENAME TO moved_${table}`);
        database.exec('CREATE TABLE move (id TEXT NOT NULL) STRICT');
        connection.run('INSERT INTO move VALUES (?)', move);
        database.pragma(`application_id = ${MOVED_ID}`);
        connection.run('COMMIT');
        // So that a copy of the file without its log is shut too.
        database.pragma('wal_checkpoint(PASSIVE)');
      },
    });
  });
}

/** Makes an empty file into a CA's database. The caller syncs it, or removes it after a failure. */
export function fill(file: string, rows: (table: Table) => AsyncIterable<Row[]>): Promise<void> {
  return using(file, async (connection) => {
    const { database } = connection;
    for (const setting of ['synchronous = OFF', 'journal_mode = MEMORY', 'cache_size = -65536'])
      database.pragma(setting);
    migrate(database);
    connection.run('BEGIN');
    for (const table of TABLE_NAMES) {
      const insert = insertInto(table);
      for await (const part of rows(table)) for (const row of part) connection.run(insert, ...row);
    }
    connection.run('COMMIT');
  });
}
