// Reading the records: one certificate, a search, the audit log.

import { errorWith } from '../../base/errors.js';
import { booleanOption, choice, integerOption, invalidOption, textOption } from '../../base/options.js';
import { toBinary } from '../../native/binary.js';
import { parsedCertificate } from '../../x509/certificate.js';
import { dateOf } from '../../x509/fields.js';
import { reasonName } from '../../x509/revocation-reasons.js';
import type { StoredCertificate } from '../store/certificates.js';
import type { Store } from '../store/store.js';
import { SERVICE_FAMILY } from '../templates/built-in.js';
import { searchForms } from '../templates/index.js';
import type {
  AuditEntry,
  AuditOptions,
  CertificateRecord,
  CertificateStatus,
  Page,
  SearchOptions,
} from '../types.js';
import { checkOptions, readDate } from '../values/arguments.js';
import { readSerial } from '../values/serial-number.js';
import { DAY, nowInSeconds, toDate } from '../values/time.js';

export const CERTIFICATE_STATUSES: readonly CertificateStatus[] = ['valid', 'revoked', 'expired'];

export function recordOf(stored: StoredCertificate, now: number): CertificateRecord {
  const { issuer, family, template, fields, names, revocation, der } = stored;
  const certificate = der && parsedCertificate(toBinary(der));
  return {
    serialNumber: stored.serial,
    issuer,
    family,
    template,
    fields,
    names,
    // Parsing a certificate costs more than finding it.
    get subject() {
      return certificate?.subject ?? stored.subject ?? '';
    },
    status: revocation ? 'revoked' : stored.notAfter < now ? 'expired' : 'valid',
    recordedAt: dateOf(stored.recordedAt),
    notAfter: dateOf(stored.notAfter),
    revokedAt: toDate(revocation?.time),
    reason: revocation && reasonName(revocation.reason),
    certificate,
  };
}

export async function requireCertificate(store: Store, serial: string): Promise<StoredCertificate> {
  const stored = await store.certificate(serial);
  if (stored) return stored;
  throw errorWith('NOT_FOUND', `This CA has no certificate with the serial number ${serial}.`);
}

const readLimit = (given: unknown): number => integerOption('limit', given, 1, 10_000) ?? 100;

/** A cursor is the position of a page's last item, so pages stay right while others write. */
function readCursor(given: unknown, parts: number): number[] {
  if (given === undefined) return [];
  const numbers = typeof given === 'string' ? given.split('.') : [];
  if (numbers.length === parts && numbers.every((part) => /^-?\d{1,15}$/.test(part)))
    return numbers.map(Number);
  throw invalidOption('after', 'the `next` of an earlier page', given);
}

/** `rows` has one more than `limit` when there is another page. */
function pageOf<Row, Item>(
  rows: Row[],
  limit: number,
  item: (row: Row) => Item,
  position: (row: Row) => number[],
): Page<Item> {
  const last = rows.length > limit ? rows[limit - 1] : undefined;
  return { items: rows.slice(0, limit).map(item), next: last && position(last).join('.') };
}

export async function search(store: Store, options: SearchOptions): Promise<Page<CertificateRecord>> {
  checkOptions(
    options,
    'search()',
    'name',
    'family',
    'template',
    'status',
    'expiresBefore',
    'expiresAfter',
    'limit',
    'after',
  );
  const { status, expiresBefore, expiresAfter } = options;
  const name = textOption('name', options.name);
  const limit = readLimit(options.limit);
  const [notAfter, id] = readCursor(options.after, 2);
  const now = nowInSeconds();
  const rows = await store.search({
    now,
    limit: limit + 1,
    after: notAfter === undefined || id === undefined ? undefined : [notAfter, id],
    names: name === undefined ? undefined : searchForms(name),
    family: textOption('family', options.family),
    template: textOption('template', options.template),
    status: status === undefined ? undefined : choice('status', status, CERTIFICATE_STATUSES),
    expiresBefore:
      expiresBefore === undefined ? undefined : Math.ceil(readDate('expiresBefore', expiresBefore)),
    expiresAfter: expiresAfter === undefined ? undefined : Math.floor(readDate('expiresAfter', expiresAfter)),
  });
  return pageOf(
    rows,
    limit,
    (row) => recordOf(row, now),
    (row) => [row.notAfter, row.id],
  );
}

export async function audit(store: Store, options: AuditOptions): Promise<Page<AuditEntry>> {
  checkOptions(options, 'audit()', 'limit', 'after', 'newestFirst', 'serialNumber');
  const limit = readLimit(options.limit);
  const rows = await store.audit({
    limit: limit + 1,
    after: readCursor(options.after, 1)[0],
    newestFirst: booleanOption('newestFirst', options.newestFirst),
    serial: options.serialNumber === undefined ? undefined : readSerial(options.serialNumber),
  });
  return pageOf(
    rows,
    limit,
    ({ id, time, actor, action, serial, details }) => ({
      id,
      time: dateOf(time),
      actor,
      action,
      serialNumber: serial,
      details,
    }),
    ({ id }) => [id],
  );
}

const WEEKS = 13;

export interface Statistics {
  readonly valid: number;
  readonly revoked: number;
  readonly expired: number;
  /** The valid ones that expire in each of the coming weeks. */
  readonly expiring: readonly { readonly from: Date; readonly until: Date; readonly count: number }[];
}

export async function statistics(store: Store): Promise<Statistics> {
  const now = nowInSeconds();
  const edge = (week: number): number => now + week * 7 * DAY;
  const edges = Array.from({ length: WEEKS + 1 }, (_, week) => edge(week));
  // The service renews its own certificates, so to count them would only raise false alarms.
  const { expiring, ...counts } = await store.statistics({ now, edges, without: SERVICE_FAMILY.name });
  return {
    ...counts,
    expiring: expiring.map((count, week) => ({
      from: dateOf(edge(week)),
      until: dateOf(edge(week + 1)),
      count,
    })),
  };
}
