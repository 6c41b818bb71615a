// The tables of a CA, which are the same in both databases. Each comes after those that it refers to.
const [integer, text, bytes] = ['bigint', 'text', 'bytea'] as const;

export const TABLES = {
  issuers: {
    position: integer,
    id: text,
    serial: text,
    subject: text,
    chain: text,
    revoked_at: integer,
    revision: integer,
    crl_number: text,
  },
  crls: { issuer: text, revision: integer, this_update: integer, next_update: integer, der: bytes },
  crl_entries: {
    issuer: text,
    not_after: integer,
    serial: text,
    revoked_at: integer,
    reason: integer,
    revision: integer,
  },
  kinds: { id: integer, family: text, template: text },
  certificates: {
    id: integer,
    serial: text,
    issuer: text,
    kind: integer,
    recorded_at: integer,
    not_after: integer,
    revoked: integer,
    revoked_at: integer,
    reason: integer,
    collision_key: text,
    subject: text,
    fields: text,
    names: text,
    der: bytes,
  },
  names: { value: text, kind: integer, revoked: integer, not_after: integer, id: integer },
  public_keys: { hash: text, serial: text },
  compromised_keys: { hash: text },
  renewals: { renewed: text, serial: text },
  audit: { id: integer, time: integer, actor: text, action: text, serial: text, details: text },
  grants: {
    position: integer,
    id: text,
    name: text,
    role: text,
    families: text,
    names: text,
    form_key: text,
    created_at: integer,
    expires_at: integer,
    revoked_at: integer,
  },
  credentials: { position: integer, kind: text, key: text, grant_id: text, expires_at: integer },
} as const;

export type Table = keyof typeof TABLES;
export type Value = string | number | Uint8Array | null | undefined;
/** In the order of its table's columns. */
export type Row = readonly Value[];

export const TABLE_NAMES = Object.keys(TABLES) as Table[];
export const columnsOf = (table: Table): string[] => Object.keys(TABLES[table]);

/** How many rows are read or written at a time, so that no step takes long or needs much memory. */
export const PART = 1000;

export function* inParts<Item>(items: Iterable<Item>): Generator<Item[]> {
  let part: Item[] = [];
  for (const item of items) {
    if (part.push(item) < PART) continue;
    yield part;
    part = [];
  }
  if (part.length > 0) yield part;
}
