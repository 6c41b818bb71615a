// One lock for all writers, held until the commit is visible. So what a write has read stays true, and
// ids that are counted under it rise in the order of the commits.
import { errorWith } from '../../../base/errors.js';
import { LOCK_NOT_AVAILABLE, PATIENCE, type Session, stateOf } from './session.js';

/** "cpCA". */
const LOCK = 0x63704341;

/** The server's idle limit misses a replica that froze half way through sending a statement or reading its rows. */
const END_FROZEN_HOLDER = `
  SELECT pg_terminate_backend(pid) FROM pg_locks l JOIN pg_stat_activity a USING (pid)
  WHERE l.locktype = 'advisory' AND l.classid = 0 AND l.objid = ${LOCK} AND l.objsubid = 1 AND l.granted
    AND a.datname = current_database() AND a.usename = current_user AND a.wait_event_type = 'Client'
    AND a.state_change < now() - interval '${PATIENCE.quick} milliseconds'`;

/** Begins a transaction with the lock. `deadline` is by `performance.now()`. */
export async function beginLocked(
  session: Session,
  deadline = performance.now() + PATIENCE.long,
): Promise<void> {
  // In short waits, each of which shows that the server is still there.
  for (;;) {
    try {
      await session.query(`BEGIN; SELECT pg_advisory_xact_lock(${LOCK})`);
      return;
    } catch (error) {
      if (stateOf(error) !== LOCK_NOT_AVAILABLE) throw error;
      await session.query('ROLLBACK');
      await session.query(END_FROZEN_HOLDER);
      if (performance.now() < deadline) continue;
      throw errorWith('STORE_UNAVAILABLE', `Another process keeps ${session.label} locked.`, {
        cause: (error as Error).cause,
      });
    }
  }
}
