// Everything is in the schema `certpath`. The CA's own tables are explained in ../sqlite/schema.ts.
import { errorWith } from '../../../base/errors.js';
import { keyHashOf } from '../key-hash.js';
import { insertRows, readQuery } from './bulk.js';
import type { Session } from './session.js';

/** Compared by its bytes, so that no update of the system's locales can spoil an index. */
const KEY = 'text COLLATE "C"';

/** An index entry cannot be as long as a name can. */
export const indexedPart = (name: string): string => `left(${name}, 256)`;

const refuse = (name: string, event: string, message: string, when?: string): string =>
  `CREATE TRIGGER ${name} BEFORE ${event} ${when ? `FOR EACH ROW WHEN (${when})` : ''} EXECUTE FUNCTION refuse('${message}');`;

/** Step n takes format n to n + 1. Databases exist in each, so add steps and never change one. */
export const MIGRATIONS: readonly string[] = [
  `
  -- One row. The copy is the CA only once it is live, when the file that it came from has been shut.
  CREATE TABLE ca (
    format bigint NOT NULL,
    move text PRIMARY KEY,
    live boolean NOT NULL
  );
  INSERT INTO ca VALUES (0, '', false);

  -- The last commit of each process.
  CREATE TABLE writers (
    id ${KEY} PRIMARY KEY,
    number bigint NOT NULL,
    written_at timestamptz NOT NULL
  );

  CREATE TABLE issuers (
    position bigint PRIMARY KEY,
    id ${KEY} NOT NULL UNIQUE,
    serial text NOT NULL,
    subject text NOT NULL,
    chain text NOT NULL,
    revoked_at bigint,
    revision bigint NOT NULL,
    crl_number text NOT NULL
  );

  CREATE TABLE crls (
    issuer ${KEY} PRIMARY KEY REFERENCES issuers (id),
    revision bigint NOT NULL,
    this_update bigint NOT NULL,
    next_update bigint NOT NULL,
    der bytea NOT NULL
  );

  CREATE TABLE crl_entries (
    issuer ${KEY} NOT NULL REFERENCES issuers (id),
    not_after bigint NOT NULL,
    serial ${KEY} NOT NULL,
    revoked_at bigint NOT NULL,
    reason bigint NOT NULL,
    revision bigint NOT NULL,
    PRIMARY KEY (issuer, not_after, serial)
  );

  CREATE TABLE kinds (
    id bigint PRIMARY KEY,
    family ${KEY} NOT NULL,
    template ${KEY} NOT NULL,
    UNIQUE (family, template)
  );

  CREATE TABLE certificates (
    id bigint PRIMARY KEY,
    serial ${KEY} NOT NULL UNIQUE,
    issuer ${KEY} NOT NULL REFERENCES issuers (id),
    kind bigint NOT NULL REFERENCES kinds (id),
    recorded_at bigint NOT NULL,
    not_after bigint NOT NULL,
    revoked bigint NOT NULL,
    revoked_at bigint,
    reason bigint,
    collision_key ${KEY},
    subject text,
    fields text NOT NULL,
    names text NOT NULL,
    der bytea,
    CHECK (revoked = (revoked_at IS NOT NULL)::int AND revoked = (reason IS NOT NULL)::int)
  );
  CREATE UNIQUE INDEX live_collision_keys ON certificates (collision_key)
    WHERE collision_key IS NOT NULL AND revoked = 0;
  CREATE INDEX certificates_by_expiry ON certificates (kind, revoked, not_after, id);

  CREATE TABLE names (
    value ${KEY} NOT NULL,
    kind bigint NOT NULL,
    revoked bigint NOT NULL,
    not_after bigint NOT NULL,
    id bigint NOT NULL
  );
  CREATE INDEX names_by_value ON names (${indexedPart('value')}, kind, revoked, not_after, id);
  CREATE INDEX names_by_id ON names (id);

  CREATE TABLE audit (
    id bigint PRIMARY KEY,
    time bigint NOT NULL,
    actor text NOT NULL,
    action text NOT NULL,
    serial ${KEY},
    details text NOT NULL
  );
  CREATE INDEX audit_by_serial ON audit (serial, id);

  CREATE TABLE grants (
    position bigint PRIMARY KEY,
    id ${KEY} NOT NULL UNIQUE,
    name text NOT NULL,
    role text NOT NULL,
    families text NOT NULL,
    names text NOT NULL,
    form_key text NOT NULL,
    created_at bigint NOT NULL,
    expires_at bigint,
    revoked_at bigint
  );

  CREATE TABLE credentials (
    position bigint PRIMARY KEY,
    kind ${KEY} NOT NULL,
    key ${KEY} NOT NULL,
    grant_id ${KEY} NOT NULL REFERENCES grants (id),
    expires_at bigint
  );
  CREATE INDEX credentials_by_key ON credentials (key, kind, position);
  CREATE INDEX credentials_by_grant ON credentials (grant_id, kind, position);
  CREATE INDEX credentials_by_expiry ON credentials (expires_at) WHERE expires_at IS NOT NULL;

  CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE '%', TG_ARGV[0]; END $$;
  ${refuse('audit_stays', 'UPDATE OR DELETE OR TRUNCATE ON audit', 'the audit log is append-only')}
  ${refuse('certificates_stay', 'DELETE OR TRUNCATE ON certificates', 'a certificate stays on record')}
  ${refuse('revocations_stay', 'UPDATE OF revoked, revoked_at, reason ON certificates', 'a revocation is final', 'OLD.revoked = 1')}
  ${refuse('grants_stay', 'DELETE OR TRUNCATE ON grants', 'a grant stays on record')}
  ${refuse('grant_revocations_stay', 'UPDATE OF revoked_at ON grants', 'a revocation is final', 'OLD.revoked_at IS NOT NULL')}
  `,
  `
  CREATE TABLE public_keys (
    hash ${KEY} NOT NULL,
    serial ${KEY} NOT NULL,
    PRIMARY KEY (hash, serial)
  );

  CREATE TABLE compromised_keys (hash ${KEY} PRIMARY KEY);

  CREATE TABLE renewals (
    renewed ${KEY} NOT NULL,
    serial ${KEY} NOT NULL,
    PRIMARY KEY (renewed, serial)
  );

  -- Not as JSON, which PostgreSQL refuses if any name in it has U+0000.
  INSERT INTO renewals SELECT substring(details FROM '"renews":"([0-9A-F]+)"'), serial FROM audit WHERE action = 'renew';

  DROP TRIGGER revocations_stay ON certificates;
  ${refuse('revocations_stay', 'UPDATE OF revoked, revoked_at, reason ON certificates', 'a revocation is final', 'OLD.revoked = 1 AND (NEW.reason, NEW.revoked_at) IS DISTINCT FROM (1, OLD.revoked_at)')}
  ${refuse('compromises_stay', 'UPDATE OR DELETE OR TRUNCATE ON compromised_keys', 'a compromise is final')}
  `,
];

/** The part of the step to format 2 that SQL cannot do. */
async function hashKeys(session: Session): Promise<void> {
  const sql = `SELECT serial, der, CASE WHEN reason = 1 THEN NOT EXISTS (SELECT 1 FROM audit a
    WHERE a.serial = c.serial AND action = 'revoke' AND details LIKE '%"withIssuer":%') END FROM certificates c`;
  for await (const part of readQuery(session, sql)) {
    const keys = part
      .map(([serial, der, isCompromised]) => ({
        hash: keyHashOf(der as Buffer | null),
        serial,
        isCompromised,
      }))
      .filter(({ hash }) => hash !== undefined);
    await insertRows(
      session,
      'public_keys',
      keys.map(({ hash, serial }) => [hash, serial]),
    );
    const compromised = keys.filter(({ isCompromised }) => isCompromised).map(({ hash }) => [hash]);
    await insertRows(session, 'compromised_keys', compromised, 'DO NOTHING');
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
