// The authority's results as JSON, each beside its schema for the OpenAPI document.
import * as z from 'zod';
import { CERTIFICATE_STATUSES } from '../../status/records.js';
import type { AuditEntry, CertificateRecord, Issued, IssuerInfo, Page } from '../../types.js';
import type { Outcome } from '../delegate.js';
import type { Examination } from '../examine.js';
import type {
  AuditJson,
  CertificateAnswer,
  CertificateJson,
  CertifyAnswer,
  IssuerJson,
  PageJson,
  Problem,
  RevokeAnswer,
  VerifyAnswer,
} from './types.js';

const text = z.string();
const texts = z.array(text);
const time = z.iso.datetime();
const details = z.record(text, z.unknown());
const chain = texts.describe('In PEM: the issuing CA first, and the root last.');

const pemsOf = (certificates: readonly { pem: string }[]): string[] => certificates.map(({ pem }) => pem);

export const problemSchema = z.object({
  type: text,
  title: text,
  status: z.int(),
  detail: text,
  code: text.describe('Stable, unlike `detail`.'),
  index: z.int().optional().describe('The request of a batch that is at fault, counted from 0.'),
  field: text.optional(),
}) satisfies z.ZodType<Problem>;

export const certifyAnswerSchema = z.object({
  keys: z
    .array(z.tuple([text, text.nullable()]))
    .describe('Certificates and keys, in order. A CSR has no key.'),
  chain,
  serialNumbers: texts,
  superseded: texts.describe('The certificates that these revoked by colliding with them.'),
}) satisfies z.ZodType<CertifyAnswer>;

export const certifyAnswer = (issued: readonly Issued[]): CertifyAnswer => ({
  keys: issued.map(({ certificate, privateKey }) => [certificate.pem, privateKey ?? null]),
  chain: pemsOf(issued[0]?.chain ?? []),
  serialNumbers: issued.map(({ certificate }) => certificate.serialNumber),
  superseded: issued.flatMap(({ superseded }) => superseded),
});

export const certificateSchema = z.object({
  serialNumber: text,
  issuer: text,
  family: text.nullable(),
  template: text.nullable(),
  fields: details,
  names: z.array(z.tuple([text, text])),
  subject: text,
  status: z.enum(CERTIFICATE_STATUSES),
  recordedAt: time,
  notAfter: time,
  revokedAt: time.nullable(),
  reason: text.nullable(),
  certificate: text.nullable(),
}) satisfies z.ZodType<CertificateJson>;

export const certificateJson = (record: CertificateRecord): CertificateJson => ({
  serialNumber: record.serialNumber,
  issuer: record.issuer,
  family: record.family ?? null,
  template: record.template ?? null,
  fields: record.fields,
  names: record.names,
  subject: record.subject,
  status: record.status,
  recordedAt: record.recordedAt.toISOString(),
  notAfter: record.notAfter.toISOString(),
  revokedAt: record.revokedAt?.toISOString() ?? null,
  reason: record.reason ?? null,
  certificate: record.certificate?.pem ?? null,
});

export const certificateAnswerSchema = certificateSchema.extend({
  chain,
}) satisfies z.ZodType<CertificateAnswer>;

export function certificateAnswer(
  record: CertificateRecord,
  issuers: readonly IssuerInfo[],
): CertificateAnswer {
  const issuer = issuers.find(({ id }) => id === record.issuer);
  return { ...certificateJson(record), chain: pemsOf(issuer ? [issuer.certificate, ...issuer.chain] : []) };
}

const MOST_REMAINING = 100;

export const revokeAnswerSchema = z.object({
  revoked: z.array(certificateSchema).describe('Empty when nothing live matched.'),
  dryRun: z.boolean(),
  remaining: z
    .object({
      count: z.int().describe('With those that your grant may not see.'),
      certificates: z.array(certificateSchema).describe(`Up to ${MOST_REMAINING} of those that it may see.`),
    })
    .optional()
    .describe('Only when revoking by name leaves valid certificates that a search finds by those names.'),
}) satisfies z.ZodType<RevokeAnswer>;

export const revokeAnswer = (records: readonly CertificateRecord[], dryRun = false): RevokeAnswer => ({
  revoked: records.map(certificateJson),
  dryRun,
});

export function revokeByNameAnswer({ revoked, remaining, hidden }: Outcome, dryRun?: boolean): RevokeAnswer {
  const count = remaining.length + hidden;
  const certificates = remaining.slice(0, MOST_REMAINING).map(certificateJson);
  return { ...revokeAnswer(revoked, dryRun), ...(count > 0 && { remaining: { count, certificates } }) };
}

export const pageSchema = <Item>(item: z.ZodType<Item>): z.ZodType<PageJson<Item>> =>
  z.object({
    items: z.array(item),
    next: text.nullable().describe('Pass it as `after`. Only null means the end.'),
  });

export const pageJson = <Item, Json>(
  { items, next }: Page<Item>,
  json: (item: Item) => Json,
): PageJson<Json> => ({
  items: items.map(json),
  next: next ?? null,
});

export const auditEntrySchema = z.object({
  id: z.int(),
  time,
  actor: text,
  action: text,
  serialNumber: text.nullable(),
  details,
}) satisfies z.ZodType<Omit<AuditJson, 'action'>>;

export const auditJson = (entry: AuditEntry): AuditJson => ({
  ...entry,
  time: entry.time.toISOString(),
  serialNumber: entry.serialNumber ?? null,
});

export const issuerSchema = z.object({
  id: text,
  subject: text,
  current: z.boolean(),
  notAfter: time,
  revokedAt: time.nullable(),
  crlUrl: text.nullable(),
  crlNextUpdate: time.nullable(),
  certificate: text,
}) satisfies z.ZodType<IssuerJson>;

export const issuerJson = ({ id, current, certificate, ...issuer }: IssuerInfo): IssuerJson => ({
  id,
  subject: certificate.subject,
  current,
  notAfter: certificate.notAfter.toISOString(),
  revokedAt: issuer.revokedAt?.toISOString() ?? null,
  crlUrl: issuer.crlUrl ?? null,
  crlNextUpdate: issuer.crlNextUpdate?.toISOString() ?? null,
  certificate: certificate.pem,
});

export const verifyAnswerSchema = z.object({
  ok: z.boolean(),
  summary: text,
  problems: z.array(z.object({ code: z.int(), name: text, depth: z.int(), cause: text, fix: text })),
  chain: texts.describe('In PEM, as far as it could be built.'),
}) satisfies z.ZodType<VerifyAnswer>;

export const verifyAnswer = ({ result, explanation }: Examination): VerifyAnswer => ({
  ok: result.ok,
  summary: explanation.summary,
  problems: explanation.problems.map(({ code, name, depth, cause, fix }) => ({
    code,
    name,
    depth,
    cause,
    fix,
  })),
  chain: pemsOf(explanation.chain),
});
