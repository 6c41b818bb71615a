import type { AuditAction } from '../../types.js';
import type { Act } from '../store.js';
import type { Connection } from './connection.js';

export function log(
  connection: Connection,
  act: Act,
  action: AuditAction,
  serial: string | undefined,
  details: object,
): void {
  connection.run(
    'INSERT INTO audit (time, actor, action, serial, details) VALUES (?, ?, ?, ?, ?)',
    act.now,
    act.actor,
    action,
    serial,
    JSON.stringify(details),
  );
}
