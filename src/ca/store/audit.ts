import type { AuditAction } from '../types.js';
import { type Database, inParts, nextId, type Row, sql, table } from './database.js';

const AUDIT = table('audit', {
  id: 'integer',
  time: 'integer',
  actor: 'text',
  action: 'text',
  serial: 'text?',
  details: 'text',
});

/** Who acts, and when. The caller's clock also decides what has expired. */
export interface Act {
  readonly actor: string;
  readonly now: number;
}

export type Entry = readonly [action: AuditAction, serial: string | undefined, details: object];

export interface AuditQuery {
  readonly limit: number;
  readonly after?: number | undefined;
  readonly newestFirst?: boolean | undefined;
  readonly serial?: string | undefined;
}

export interface AuditRow {
  readonly id: number;
  readonly time: number;
  readonly actor: string;
  readonly action: AuditAction;
  readonly serial: string | undefined;
  readonly details: Readonly<Record<string, unknown>>;
}

export async function log(db: Database, { now: time, actor }: Act, entries: readonly Entry[]): Promise<void> {
  for (const part of inParts(entries)) {
    let id = await nextId(db, AUDIT);
    const rows = part.map(([action, serial, details]) => ({
      id: id++,
      time,
      actor,
      action,
      serial,
      details: JSON.stringify(details),
    }));
    await db.insert(AUDIT, rows);
  }
}

async function audit(db: Database, { limit, after, newestFirst, serial }: AuditQuery): Promise<AuditRow[]> {
  const filter = serial === undefined ? sql`` : sql`serial = ${serial} AND`;
  const range = newestFirst
    ? sql`id < ${after ?? Number.MAX_SAFE_INTEGER} ORDER BY id DESC`
    : sql`id > ${after ?? 0} ORDER BY id`;
  const rows = await db.query<Row<typeof AUDIT> & { action: AuditAction }>(
    sql`SELECT * FROM audit WHERE ${filter} ${range} LIMIT ${limit}`,
  );
  return rows.map((row) => ({ ...row, serial: row.serial ?? undefined, details: JSON.parse(row.details) }));
}

export const auditArea = { tables: [AUDIT], reads: { audit } };
