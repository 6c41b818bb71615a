// The schema, in steps that serve both databases. Databases exist after each, so add steps and never change one.

export interface Dialect {
  readonly integer: string;
  readonly bytes: string;
  readonly text: string;
  /** Text that is indexed. */
  readonly key: string;
  /** Each ends a CREATE TABLE. `clustered` is for one whose primary key is not an integer id. */
  readonly strict: string;
  readonly clustered: string;
  /** A trigger that refuses the events, for the rows that meet `when`. */
  refuse(name: string, event: string, message: string, when?: string): string;
  /** Each keeps its text for that database alone. */
  sqlite(text: string): string;
  postgres(text: string): string;
}

/** Whether the certificate `c` was revoked for its own key's compromise, and not for its issuer's. */
export const HAS_COMPROMISED_KEY = `reason = 1 AND NOT EXISTS
  (SELECT 1 FROM audit a WHERE a.serial = c.serial AND action = 'revoke' AND details LIKE '%"withIssuer":%')`;

export const steps = ({
  integer,
  bytes,
  text,
  key,
  strict,
  clustered,
  refuse,
  sqlite,
  postgres,
}: Dialect): string[] => [
  `
  CREATE TABLE issuers (
    position ${integer} PRIMARY KEY,
    id ${key} NOT NULL UNIQUE,
    serial ${text} NOT NULL,
    subject ${text} NOT NULL,
    chain ${text} NOT NULL,
    revoked_at ${integer},
    revision ${integer} NOT NULL${sqlite(' DEFAULT 0')},
    -- Decimal, because it may have 160 bits.
    crl_number ${text} NOT NULL${sqlite(" DEFAULT '0'")}
  ) ${strict};

  CREATE TABLE crls (
    issuer ${key} PRIMARY KEY REFERENCES issuers (id),
    revision ${integer} NOT NULL,
    this_update ${integer} NOT NULL,
    next_update ${integer} NOT NULL,
    der ${bytes} NOT NULL
  ) ${strict};

  -- What the next CRL lists.
  CREATE TABLE crl_entries (
    issuer ${key} NOT NULL REFERENCES issuers (id),
    not_after ${integer} NOT NULL,
    serial ${key} NOT NULL,
    revoked_at ${integer} NOT NULL,
    reason ${integer} NOT NULL,
    revision ${integer} NOT NULL,
    PRIMARY KEY (issuer, not_after, serial)
  ) ${clustered};

  -- The pairs in use, with '' for none.
  CREATE TABLE kinds (
    id ${integer} PRIMARY KEY,
    family ${key} NOT NULL,
    template ${key} NOT NULL,
    UNIQUE (family, template)
  ) ${strict};

  CREATE TABLE certificates (
    id ${integer} PRIMARY KEY,
    serial ${key} NOT NULL UNIQUE,
    issuer ${key} NOT NULL REFERENCES issuers (id),
    kind ${integer} NOT NULL REFERENCES kinds (id),
    recorded_at ${integer} NOT NULL,
    not_after ${integer} NOT NULL,
    revoked ${integer} NOT NULL${sqlite(' DEFAULT 0')},
    revoked_at ${integer},
    reason ${integer},
    -- Cleared when an expired certificate's successor takes it.
    collision_key ${key},
    -- Only where der is not.
    subject ${text},
    fields ${text} NOT NULL,
    names ${text} NOT NULL,
    der ${bytes},
    CHECK (revoked = (revoked_at IS NOT NULL)${postgres('::int')} AND revoked = (reason IS NOT NULL)${postgres('::int')})
  ) ${strict};
  CREATE UNIQUE INDEX live_collision_keys ON certificates (collision_key)
    WHERE collision_key IS NOT NULL AND revoked = 0;
  CREATE INDEX certificates_by_expiry ON certificates (kind, revoked, not_after${postgres(', id')});

  -- An index of certificates.names, in lower case.
  CREATE TABLE names (
    value ${key} NOT NULL,
    kind ${integer} NOT NULL,
    revoked ${integer} NOT NULL,
    not_after ${integer} NOT NULL,
    id ${integer} NOT NULL${sqlite(', PRIMARY KEY (value, kind, revoked, not_after, id)')}
  ) ${clustered};
  -- An index entry of PostgreSQL cannot be as long as a name can.
  ${postgres('CREATE INDEX names_by_value ON names (left(value, 256), kind, revoked, not_after, id);')}
  ${postgres('CREATE INDEX names_by_id ON names (id);')}

  CREATE TABLE audit (
    id ${integer} PRIMARY KEY,
    time ${integer} NOT NULL,
    actor ${text} NOT NULL,
    action ${text} NOT NULL,
    serial ${key},
    details ${text} NOT NULL
  ) ${strict};
  CREATE INDEX audit_by_serial ON audit (serial${postgres(', id')});

  ${postgres(refuse('audit_stays', 'UPDATE OR DELETE OR TRUNCATE ON audit', 'the audit log is append-only'))}
  ${sqlite(refuse('audit_keeps_rows', 'DELETE ON audit', 'the audit log is append-only'))}
  ${sqlite(refuse('audit_keeps_values', 'UPDATE ON audit', 'the audit log is append-only'))}
  -- SQLite's INSERT OR REPLACE deletes without running a delete trigger.
  ${sqlite(refuse('audit_keeps_ids', 'INSERT ON audit', 'the audit log is append-only', 'NEW.id IN (SELECT id FROM audit)'))}
  ${refuse('certificates_stay', `DELETE${postgres(' OR TRUNCATE')} ON certificates`, 'a certificate stays on record')}
  ${refuse('revocations_stay', 'UPDATE OF revoked, revoked_at, reason ON certificates', 'a revocation is final', 'OLD.revoked = 1')}
  `,
  `
  CREATE TABLE grants (
    position ${integer} PRIMARY KEY,
    id ${key} NOT NULL UNIQUE,
    name ${text} NOT NULL,
    role ${text} NOT NULL,
    families ${text} NOT NULL,
    names ${text} NOT NULL,
    form_key ${text} NOT NULL,
    created_at ${integer} NOT NULL,
    expires_at ${integer},
    revoked_at ${integer}
  ) ${strict};

  -- The latest row of a kind and key counts. Earlier ones stay, or a compromise would cease to end their grants.
  CREATE TABLE credentials (
    position ${integer} PRIMARY KEY,
    kind ${key} NOT NULL,
    key ${key} NOT NULL,
    grant_id ${key} NOT NULL REFERENCES grants (id),
    -- Only a session has one.
    expires_at ${integer}
  ) ${strict};
  CREATE INDEX credentials_by_key ON credentials (key, kind${postgres(', position')});
  CREATE INDEX credentials_by_grant ON credentials (grant_id, kind${postgres(', position')});
  CREATE INDEX credentials_by_expiry ON credentials (expires_at) WHERE expires_at IS NOT NULL;

  ${refuse('grants_stay', `DELETE${postgres(' OR TRUNCATE')} ON grants`, 'a grant stays on record')}
  ${refuse('grant_revocations_stay', 'UPDATE OF revoked_at ON grants', 'a revocation is final', 'OLD.revoked_at IS NOT NULL')}
  `,
  `
  -- Each certificate's key, by the hash of key-hash.ts.
  CREATE TABLE public_keys (hash ${key} NOT NULL, serial ${key} NOT NULL, PRIMARY KEY (hash, serial)) ${clustered};
  -- Never certified again.
  CREATE TABLE compromised_keys (hash ${key} PRIMARY KEY) ${clustered};
  CREATE TABLE renewals (renewed ${key} NOT NULL, serial ${key} NOT NULL, PRIMARY KEY (renewed, serial)) ${clustered};

  -- Not as JSON in PostgreSQL, which refuses that if any name in it has U+0000.
  INSERT INTO renewals SELECT ${sqlite("details ->> 'renews'")}${postgres(`substring(details FROM '"renews":"([0-9A-F]+)"')`)},
    serial FROM audit WHERE action = 'renew';
  -- OR IGNORE passes over a record with no key. For PostgreSQL, hashKeys() does this.
  ${sqlite(`INSERT OR IGNORE INTO public_keys SELECT key_hash(der), serial FROM certificates ORDER BY 1, 2;
    INSERT OR IGNORE INTO compromised_keys SELECT key_hash(der) FROM certificates c WHERE ${HAS_COMPROMISED_KEY};`)}

  DROP TRIGGER revocations_stay ${postgres('ON certificates')};
  -- Only the reason may change, and only to keyCompromise.
  ${refuse('revocations_stay', 'UPDATE OF revoked, revoked_at, reason ON certificates', 'a revocation is final', 'OLD.revoked = 1 AND (NEW.reason, NEW.revoked_at) IS DISTINCT FROM (1, OLD.revoked_at)')}
  ${refuse('compromises_stay', `DELETE${postgres(' OR UPDATE OR TRUNCATE')} ON compromised_keys`, 'a compromise is final')}
  ${sqlite(refuse('compromises_keep_values', 'UPDATE ON compromised_keys', 'a compromise is final'))}
  `,
];
