// Whole tables out of a file and into one. Both hold a transaction open across waits, on a connection of their own.
import { inParts, type Row, type Table } from '../database.js';
import { TABLES } from '../store.js';
import { Connection, LOCK_TIMEOUT, storeError } from './connection.js';
import { MOVED_ID, migrate } from './schema.js';

export interface Departure {
  /** The id of the move that has shut the file, if one has. */
  readonly shutBy: string | undefined;
  rows(table: Table): Iterable<Row[]>;
  readonly db: Connection;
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
    connection.all('BEGIN IMMEDIATE');
    const isShut = database.pragma('application_id', { simple: true }) === MOVED_ID;
    if (!isShut) migrate(database);
    return work({
      shutBy: isShut ? connection.all<{ id: string }>('SELECT id FROM move')[0]?.id : undefined,
      rows: ({ name }) => inParts(database.prepare<[], Row>(`SELECT * FROM ${name}`).iterate()),
      db: connection,
      shut(move) {
        for (const { name } of TABLES) database.exec(`ALTER TABLE ${name} RENAME TO moved_${name}`);
        database.exec('CREATE TABLE move (id TEXT NOT NULL) STRICT');
        connection.all('INSERT INTO move VALUES (?)', move);
        database.pragma(`application_id = ${MOVED_ID}`);
        connection.all('COMMIT');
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
    await connection.transaction('BEGIN', async () => {
      for (const table of TABLES) for await (const part of rows(table)) await connection.insert(table, part);
    });
  });
}
