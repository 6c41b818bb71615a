// Everything is in the schema `certpath`.
import { errorWith } from '../../../base/errors.js';
import { COMPROMISED_KEYS, PUBLIC_KEYS } from '../certificates.js';
import type { Database } from '../database.js';
import { keyHashOf } from '../key-hash.js';
import { HAS_COMPROMISED_KEY, steps as stepsIn } from '../migrations.js';
import { PostgresDatabase, readQuery } from './database.js';
import type { Session } from './session.js';

/** Compared by its bytes, so that no update of the system's locales can spoil an index. */
const KEY = 'text COLLATE "C"';

const OWN = `
  -- One row. The copy is the CA only once it is live, when the file that it came from has been shut.
  CREATE TABLE ca (format bigint NOT NULL, move text PRIMARY KEY, live boolean NOT NULL);
  INSERT INTO ca VALUES (0, '', false);
  -- The last commit of each process.
  CREATE TABLE writers (id ${KEY} PRIMARY KEY, number bigint NOT NULL, written_at timestamptz NOT NULL);
  CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE '%', TG_ARGV[0]; END $$;`;

const [first, second, ...later] = stepsIn({
  integer: 'bigint',
  bytes: 'bytea',
  text: 'text',
  key: KEY,
  strict: '',
  clustered: '',
  refuse: (name, event, message, when) =>
    `CREATE TRIGGER ${name} BEFORE ${event} ${when ? `FOR EACH ROW WHEN (${when})` : ''} EXECUTE FUNCTION refuse('${message}');`,
  sqlite: () => '',
  postgres: (text) => text,
});

/** Step n takes format n to n + 1. Format 1 has the tables of SQLite's format 2. */
export const MIGRATIONS: readonly string[] = [OWN + first + second, ...later];

/** The part of the step to format 2 that SQL cannot do. */
async function hashKeys(session: Session): Promise<void> {
  const db: Database = new PostgresDatabase(session);
  const sql = `SELECT serial, der, ${HAS_COMPROMISED_KEY} AS barred FROM certificates c`;
  for await (const part of readQuery<{ serial: string; der: Buffer | null; barred: boolean }>(session, sql)) {
    const keys = part.map((row) => ({ ...row, hash: keyHashOf(row.der) ?? '' })).filter(({ hash }) => hash);
    await db.insert(PUBLIC_KEYS, keys);
    const compromised = keys.filter(({ barred }) => barred);
    await db.insert(COMPROMISED_KEYS, compromised, 'DO NOTHING');
  }
}

export interface Header {
  readonly format: number;
  /** The id of the move that brought the CA here. */
  readonly move: string;
  readonly live: boolean;
}

/** For a database that is known to have held a CA. */
export async function knownHeader(session: Session, newest = MIGRATIONS.length): Promise<Header> {
  // With its schema, so that a user who may not enter that is told so.
  const [header] = await session.query<Header>('SELECT format, move, live FROM certpath.ca');
  if (!header) throw errorWith('CA_DAMAGED', `The CA in ${session.label} is damaged. Restore a backup.`);
  if (header.format <= newest) return header;
  throw errorWith(
    'CA_TOO_NEW',
    `${session.label} has schema version ${header.format}, and this certpath knows up to ${newest}. Upgrade certpath.`,
  );
}

/** Undefined for an empty database. */
export async function headerOf(session: Session, newest = MIGRATIONS.length): Promise<Header | undefined> {
  const tables = await session.query<{ name: string }>(
    "SELECT relname AS name FROM pg_class WHERE relnamespace = to_regnamespace('certpath')",
  );
  if (tables.length === 0) return undefined;
  if (tables.some(({ name }) => name === 'ca')) return knownHeader(session, newest);
  throw errorWith(
    'CA_DAMAGED',
    `The schema certpath of ${session.label} holds tables that are not a CA's. Choose another database.`,
  );
}

/** Needs the write lock. */
export async function migrate(session: Session, steps = MIGRATIONS): Promise<void> {
  const header = await headerOf(session, steps.length);
  // IF NOT EXISTS would need the right to create one, even where an administrator has made it.
  const [schema] = await session.query("SELECT 1 FROM pg_namespace WHERE nspname = 'certpath'");
  if (!schema) await session.query('CREATE SCHEMA certpath');
  for (const [format, step] of [...steps.entries()].slice(header?.format ?? 0)) {
    await session.query(step, [], { long: true });
    if (format === 1) await hashKeys(session);
  }
  await session.query('UPDATE ca SET format = $1', [steps.length]);
}
