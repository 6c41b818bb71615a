// Any mix of filters is a few short runs of one index, merged, however many certificates there are.
import { searchRange } from '../ranges.js';
import { type CertificateRow, certificateFrom, indexed, SELECT_CERTIFICATES } from '../rows.js';
import type { Query, StoredCertificate } from '../store.js';
import { indexedPart } from './schema.js';
import type { Session } from './session.js';

const searchIn = (runs: string, source: string): string => `
  ${SELECT_CERTIFICATES} WHERE c.id = ANY(ARRAY(SELECT id FROM (
    SELECT DISTINCT hit.not_after, hit.id FROM kinds k, unnest($3::bigint[]) s (state), ${runs}
    LATERAL (SELECT not_after, id FROM ${source} kind = k.id AND revoked = s.state
      AND (not_after, id) < ($4, $5) AND not_after >= $6 ORDER BY not_after DESC, id DESC LIMIT $7) hit
    WHERE k.family = coalesce($1, k.family) AND k.template = coalesce($2, k.template)
    ORDER BY 1 DESC, 2 DESC LIMIT $7) hits))
  ORDER BY c.not_after DESC, c.id DESC`;

const BY_EXPIRY = searchIn('', 'certificates WHERE');
const BY_NAME = searchIn(
  'unnest($8::text[]) n (name),',
  `names WHERE ${indexedPart('value')} = ${indexedPart('n.name')} AND value = n.name AND`,
);

export async function search(session: Session, query: Query): Promise<StoredCertificate[]> {
  const { family, template, names, limit } = query;
  const { states, earliest, end } = searchRange(query);
  const values = [family, template, states, ...end, earliest, limit];
  const rows = await (names
    ? session.query<CertificateRow>(BY_NAME, [...values, names.map(indexed)])
    : session.query<CertificateRow>(BY_EXPIRY, values));
  return rows.map(certificateFrom);
}
