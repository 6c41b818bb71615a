// Both indexes are ordered by expiry within each kind and state, and kinds are few. So any mix of
// filters is a few short runs of one index, merged here, however many certificates there are.
import { searchRange } from '../ranges.js';
import { indexed } from '../rows.js';
import type { Position, Query, StoredCertificate } from '../store.js';
import type { Connection } from './connection.js';
import { certificateWhere } from './reads.js';

interface Hit {
  not_after: number;
  id: number;
}

/** The hits of one run that lie before `end` and expire at `earliest` or later. */
function run(
  connection: Connection,
  name: string | undefined,
  group: [kind: number, revoked: number],
  [notAfter, id]: Position,
  earliest: number,
  limit: number,
): Hit[] {
  const from = `SELECT not_after, id FROM ${name === undefined ? 'certificates WHERE' : 'names WHERE value = ? AND'}
    kind = ? AND revoked = ?`;
  const prefix = name === undefined ? group : [name, ...group];
  if (notAfter < earliest) return [];
  // Two seeks, because SQLite would walk through all that share the expiry for (not_after, id) < (?, ?).
  const ties = connection.all<Hit>(
    `${from} AND not_after = ? AND id < ? ORDER BY id DESC LIMIT ?`,
    ...prefix,
    notAfter,
    id,
    limit,
  );
  const rest = connection.all<Hit>(
    `${from} AND not_after < ? AND not_after >= ? ORDER BY not_after DESC, id DESC LIMIT ?`,
    ...prefix,
    notAfter,
    earliest,
    limit - ties.length,
  );
  return ties.concat(rest);
}

export function search(connection: Connection, query: Query): StoredCertificate[] {
  const { limit } = query;
  const kinds = connection.all<{ id: number }>(
    'SELECT id FROM kinds WHERE family = coalesce(?, family) AND template = coalesce(?, template)',
    query.family,
    query.template,
  );
  const { states, earliest, end } = searchRange(query);

  const hits = (query.names?.map(indexed) ?? [undefined])
    .flatMap((name) =>
      kinds.flatMap(({ id }) =>
        states.flatMap((state) => run(connection, name, [id, state], end, earliest, limit)),
      ),
    )
    .sort((a, b) => b.not_after - a.not_after || b.id - a.id);
  return [...new Set(hits.map(({ id }) => id))]
    .slice(0, limit)
    .flatMap((id) => certificateWhere(connection, 'c.id = ?', id) ?? []);
}
