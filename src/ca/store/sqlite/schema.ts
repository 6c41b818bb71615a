import type { Database } from 'better-sqlite3';
import { type CertpathError, errorWith } from '../../../base/errors.js';
import { keyHashOf } from '../key-hash.js';
import { steps as stepsIn } from '../migrations.js';

/** "cpCA", in the file's header. */
const APPLICATION_ID = 0x63704341;

/** "cpMV": the records have been moved to PostgreSQL. */
export const MOVED_ID = 0x63704d56;

export const movedError = (what: string): CertpathError =>
  errorWith('CA_MOVED', `${what} has been moved to PostgreSQL. Open the CA with database set to the URL.`, {
    options: ['database'],
  });

/** Step n takes format n to n + 1. */
export const MIGRATIONS: readonly string[] = stepsIn({
  integer: 'INTEGER',
  bytes: 'BLOB',
  text: 'TEXT',
  key: 'TEXT',
  strict: 'STRICT',
  clustered: 'STRICT, WITHOUT ROWID',
  refuse: (name, event, message, when) =>
    `CREATE TRIGGER ${name} BEFORE ${event}${when ? ` WHEN ${when}` : ''} BEGIN SELECT RAISE(ABORT, '${message}'); END;`,
  sqlite: (text) => text,
  postgres: () => '',
});

/** 0 for an empty file. */
export function formatOf(database: Database, newest = MIGRATIONS.length): number {
  const [format, application, isEmpty] = database
    .prepare(
      `SELECT user_version, application_id, NOT EXISTS (SELECT 1 FROM sqlite_schema)
       FROM pragma_user_version, pragma_application_id`,
    )
    .raw()
    .get() as [number, number, number];
  if (application === MOVED_ID) throw movedError(`The CA of ${database.name}`);
  if (application !== APPLICATION_ID && !(isEmpty && format === 0)) {
    throw errorWith('CA_DAMAGED', `${database.name} is not the database of a certpath CA.`);
  }
  if (format <= newest) return format;
  throw errorWith(
    'CA_TOO_NEW',
    `${database.name} has schema version ${format}, and this certpath knows up to ${newest}. Upgrade certpath.`,
  );
}

/** Reads do not check the format, which would slow them. A move takes their tables away instead. */
export function explainMissingTable(error: unknown, database: Database | undefined): unknown {
  try {
    if (database && /^no such table/.test((error as Error).message)) formatOf(database);
    return error;
  } catch (reason) {
    return reason;
  }
}

export function migrate(database: Database, steps = MIGRATIONS): void {
  database.function('key_hash', (der) => keyHashOf(der as Uint8Array | null) ?? null);
  database
    .transaction(() => {
      for (const step of steps.slice(formatOf(database, steps.length))) database.exec(step);
      database.pragma(`application_id = ${APPLICATION_ID}`);
      database.pragma(`user_version = ${steps.length}`);
    })
    .immediate();
}
