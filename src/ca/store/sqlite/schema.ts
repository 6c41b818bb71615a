import type { Database } from 'better-sqlite3';
import { type CertpathError, errorWith } from '../../../base/errors.js';
import { keyHashOf } from '../key-hash.js';

/** "cpCA", in the file's header. */
const APPLICATION_ID = 0x63704341;

/** "cpMV": the records have been moved to PostgreSQL. */
export const MOVED_ID = 0x63704d56;

export const movedError = (what: string): CertpathError =>
  errorWith(
    'CA_MOVED',
    `${what} has been moved to PostgreSQL. Open the CA with the URL as its database option.`,
  );

const refuse = (name: string, event: string, message: string): string =>
  `CREATE TRIGGER ${name} BEFORE ${event} BEGIN SELECT RAISE(ABORT, '${message}'); END;`;

/** Step n takes format n to n + 1. Databases exist in each, so add steps and never change one. */
export const MIGRATIONS: readonly string[] = [
  `
  CREATE TABLE issuers (
    position INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    serial TEXT NOT NULL,
    subject TEXT NOT NULL,
    chain TEXT NOT NULL,
    revoked_at INTEGER,
    revision INTEGER NOT NULL DEFAULT 0,
    -- Decimal, because it may have 160 bits.
    crl_number TEXT NOT NULL DEFAULT '0'
  ) STRICT;

  CREATE TABLE crls (
    issuer TEXT PRIMARY KEY REFERENCES issuers (id),
    revision INTEGER NOT NULL,
    this_update INTEGER NOT NULL,
    next_update INTEGER NOT NULL,
    der BLOB NOT NULL
  ) STRICT;

  -- What the next CRL lists.
  CREATE TABLE crl_entries (
    issuer TEXT NOT NULL REFERENCES issuers (id),
    not_after INTEGER NOT NULL,
    serial TEXT NOT NULL,
    revoked_at INTEGER NOT NULL,
    reason INTEGER NOT NULL,
    revision INTEGER NOT NULL,
    PRIMARY KEY (issuer, not_after, serial)
  ) STRICT, WITHOUT ROWID;

  -- The pairs in use, with '' for none.
  CREATE TABLE kinds (
    id INTEGER PRIMARY KEY,
    family TEXT NOT NULL,
    template TEXT NOT NULL,
    UNIQUE (family, template)
  ) STRICT;

  CREATE TABLE certificates (
    id INTEGER PRIMARY KEY,
    serial TEXT NOT NULL UNIQUE,
    issuer TEXT NOT NULL REFERENCES issuers (id),
    kind INTEGER NOT NULL REFERENCES kinds (id),
    recorded_at INTEGER NOT NULL,
    not_after INTEGER NOT NULL,
    revoked INTEGER NOT NULL DEFAULT 0,
    revoked_at INTEGER,
    reason INTEGER,
    -- Cleared when an expired certificate's successor takes it.
    collision_key TEXT,
    -- Only where der is not.
    subject TEXT,
    fields TEXT NOT NULL,
    names TEXT NOT NULL,
    der BLOB,
    CHECK (revoked = (revoked_at IS NOT NULL) AND revoked = (reason IS NOT NULL))
  ) STRICT;
  CREATE UNIQUE INDEX live_collision_keys ON certificates (collision_key)
    WHERE collision_key IS NOT NULL AND revoked = 0;
  CREATE INDEX certificates_by_expiry ON certificates (kind, revoked, not_after);

  -- An index of certificates.names, in lower case.
  CREATE TABLE names (
    value TEXT NOT NULL,
    kind INTEGER NOT NULL,
    revoked INTEGER NOT NULL,
    not_after INTEGER NOT NULL,
    id INTEGER NOT NULL,
    PRIMARY KEY (value, kind, revoked, not_after, id)
  ) STRICT, WITHOUT ROWID;

  CREATE TABLE audit (
    id INTEGER PRIMARY KEY,
    time INTEGER NOT NULL,
    actor TEXT NOT NULL,
    action TEXT NOT NULL,
    serial TEXT,
    details TEXT NOT NULL
  ) STRICT;
  CREATE INDEX audit_by_serial ON audit (serial);

  ${refuse('audit_keeps_rows', 'DELETE ON audit', 'the audit log is append-only')}
  ${refuse('audit_keeps_values', 'UPDATE ON audit', 'the audit log is append-only')}
  -- INSERT OR REPLACE deletes without running a delete trigger.
  ${refuse('audit_keeps_ids', 'INSERT ON audit WHEN NEW.id IN (SELECT id FROM audit)', 'the audit log is append-only')}
  ${refuse('certificates_stay', 'DELETE ON certificates', 'a certificate stays on record')}
  ${refuse('revocations_stay', 'UPDATE OF revoked, revoked_at, reason ON certificates WHEN OLD.revoked = 1', 'a revocation is final')}
  `,
  `
  CREATE TABLE grants (
    position INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    name TEXT NOT NULL,
    role TEXT NOT NULL,
    families TEXT NOT NULL,
    names TEXT NOT NULL,
    form_key TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    expires_at INTEGER,
    revoked_at INTEGER
  ) STRICT;

  -- The latest row of a kind and key counts. Earlier ones stay, or a compromise would cease to end their grants.
  CREATE TABLE credentials (
    position INTEGER PRIMARY KEY,
    kind TEXT NOT NULL,
    key TEXT NOT NULL,
    grant_id TEXT NOT NULL REFERENCES grants (id),
    -- Only a session has one.
    expires_at INTEGER
  ) STRICT;
  CREATE INDEX credentials_by_key ON credentials (key, kind);
  CREATE INDEX credentials_by_grant ON credentials (grant_id, kind);
  CREATE INDEX credentials_by_expiry ON credentials (expires_at) WHERE expires_at IS NOT NULL;

  ${refuse('grants_stay', 'DELETE ON grants', 'a grant stays on record')}
  ${refuse('grant_revocations_stay', 'UPDATE OF revoked_at ON grants WHEN OLD.revoked_at IS NOT NULL', 'a revocation is final')}
  `,
  `
  -- Each certificate's key, by the hash of ../key-hash.ts.
  CREATE TABLE public_keys (
    hash TEXT NOT NULL,
    serial TEXT NOT NULL,
    PRIMARY KEY (hash, serial)
  ) STRICT, WITHOUT ROWID;

  -- Never certified again.
  CREATE TABLE compromised_keys (hash TEXT PRIMARY KEY) STRICT, WITHOUT ROWID;

  CREATE TABLE renewals (
    renewed TEXT NOT NULL,
    serial TEXT NOT NULL,
    PRIMARY KEY (renewed, serial)
  ) STRICT, WITHOUT ROWID;

  -- OR IGNORE passes over a record with no key.
  INSERT OR IGNORE INTO public_keys SELECT key_hash(der), serial FROM certificates ORDER BY 1, 2;
  INSERT OR IGNORE INTO compromised_keys SELECT key_hash(der) FROM certificates c WHERE reason = 1 AND NOT EXISTS
    (SELECT 1 FROM audit a WHERE a.serial = c.serial AND action = 'revoke' AND details LIKE '%"withIssuer":%');
  INSERT INTO renewals SELECT details ->> 'renews', serial FROM audit WHERE action = 'renew';

  DROP TRIGGER revocations_stay;
  -- Only the reason may change, and only to keyCompromise.
  ${refuse('revocations_stay', 'UPDATE OF revoked, revoked_at, reason ON certificates WHEN OLD.revoked = 1 AND (NEW.reason IS NOT 1 OR NEW.revoked_at IS NOT OLD.revoked_at)', 'a revocation is final')}
  ${refuse('compromises_stay', 'DELETE ON compromised_keys', 'a compromise is final')}
  ${refuse('compromises_keep_values', 'UPDATE ON compromised_keys', 'a compromise is final')}
  `,
];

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
