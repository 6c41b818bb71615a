import { hasCode } from '../../../base/errors.js';
import type { CertificateRecord, CertificateStatus, Page, SearchOptions } from '../../types.js';
import { DAY } from '../../values/time.js';
import type { Call } from '../call.js';
import { queryOf, show, showRefusal, viewerOf } from './answer.js';
import { refusal, single } from './form.js';
import { link, PATHS } from './links.js';
import { auditView } from './views/audit.js';
import { certificateListView, WEEKS } from './views/certificate-list.js';
import type { Neighbours } from './views/parts.js';
import { STATUSES } from './views/records.js';

function searchOf(query: URLSearchParams): SearchOptions {
  const status = single(query, 'status');
  if (status !== undefined && !Object.hasOwn(STATUSES, status))
    throw refusal('status', `The status must be one of ${Object.keys(STATUSES).join(', ')}.`);
  const weeks = single(query, 'weeks');
  if (weeks !== undefined && !WEEKS.includes(weeks))
    throw refusal('weeks', `The number of weeks must be one of ${WEEKS.join(', ')}.`);
  const now = Date.now();
  return {
    name: single(query, 'q')?.trim() || undefined,
    family: single(query, 'family'),
    status: status as CertificateStatus | undefined,
    ...(weeks && {
      expiresAfter: new Date(now),
      expiresBefore: new Date(now + Number(weeks) * 7 * DAY * 1000),
    }),
    after: single(query, 'after'),
    limit: PAGE_SIZE,
  };
}

/** Text that is no serial number, or somebody else's, finds nothing. */
function unlessNoMatch(error: unknown): undefined {
  if ((['INVALID_ARGUMENT', 'NOT_FOUND', 'FORBIDDEN'] as const).some((code) => hasCode(error, code)))
    return undefined;
  throw error;
}

/** A word such as "cafe" is both a name and a serial number, so both are looked for. */
async function bySerial({ delegate }: Call, search: SearchOptions): Promise<CertificateRecord | undefined> {
  const record = search.name && (await delegate.get(search.name).catch(unlessNoMatch));
  if (!record) return undefined;
  const { notAfter } = record;
  const {
    family = record.family,
    status = record.status,
    expiresAfter = notAfter,
    expiresBefore = notAfter,
  } = search;
  const passes = family === record.family && status === record.status;
  return passes && expiresAfter <= notAfter && notAfter <= expiresBefore ? record : undefined;
}

export async function listCertificates(call: Call): Promise<Response> {
  const query = queryOf(call);
  const viewer = viewerOf(call);
  const blank = {
    query,
    families: [...call.delegate.families.values()],
    records: [],
    first: undefined,
    next: undefined,
  };
  try {
    const search = searchOf(query);
    const [page, numbered] = await Promise.all([call.delegate.search(search), bySerial(call, search)]);
    const named = page.items.filter(({ serialNumber }) => serialNumber !== numbered?.serialNumber);
    const records = numbered && !search.after ? [numbered, ...named] : named;
    const neighbours = neighboursOf(call.base, PATHS.certificates, query, page);
    return show(call, certificateListView(viewer, { ...blank, records, ...neighbours }));
  } catch (error) {
    return showRefusal(call, error, (fault) => certificateListView(viewer, { ...blank, fault }));
  }
}

export async function showAudit(call: Call): Promise<Response> {
  const query = queryOf(call);
  const page = await call.delegate.audit({
    newestFirst: true,
    limit: PAGE_SIZE,
    after: single(query, 'after'),
  });
  return show(call, auditView(viewerOf(call), page.items, neighboursOf(call.base, PATHS.audit, query, page)));
}

export const PAGE_SIZE = 50;

/** A cursor only goes forward, so the way back is the browser's or the first page. */
export function neighboursOf(
  base: string,
  path: string,
  query: URLSearchParams,
  { next }: Page<unknown>,
): Neighbours {
  const { after, ...filters } = Object.fromEntries(query);
  return {
    first: after ? link(base, path, filters) : undefined,
    next: next && link(base, path, { ...filters, after: next }),
  };
}
