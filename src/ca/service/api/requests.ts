// The schemas that check requests. The OpenAPI document is made from the same ones.
import * as z from 'zod';
import { suggestion } from '../../../base/options.js';
import { Purpose } from '../../../x509/purposes.js';
import { CERTIFICATE_STATUSES } from '../../status/records.js';
import { criteriaKeysOf, type Family, type FieldDescription, type Template } from '../../templates/index.js';
import { isRecord, quoted } from '../../templates/refusal.js';
import { strict } from '../../templates/shapes.js';
import { FINAL_REASONS } from '../../values/arguments.js';

const MOST_PER_PAGE = 1000;

const text = z
  .string()
  .min(1)
  .max(4096)
  .refine((given) => !given.includes('\0'), 'It has a NUL character.')
  .optional();
const csr = z.string().nullish().describe('A PKCS#10 request in PEM, of which only the key is used.');

function fieldSchema({
  label,
  description,
  kind,
  required,
  several,
  maxItems,
  choices,
}: FieldDescription): z.ZodType {
  // The template checks the choices, and stops at one mistake. An enum would seek a suggestion for each of thousands.
  const one = choices ? z.string().meta({ enum: [...choices] }) : z.string();
  const many = z.union([one, z.array(one).max(maxItems)], {
    error: ({ input }) =>
      input === undefined ? undefined : `It must be a string, or a list of up to ${maxItems}.`,
  });
  const schema = (several ? many : one).meta({ title: label, description, 'x-kind': kind });
  return required ? schema : schema.nullish();
}

function templateSchema({ name, description, fields }: Template): z.ZodObject {
  const shape = Object.fromEntries(fields.map((field) => [field.name, fieldSchema(field)]));
  return strict({ template: z.literal(name), ...shape, csr }, 'field').meta({ title: name, description });
}

export function certifySchema(
  { name, templates }: Family,
  batchSize: number,
): z.ZodType<{ requests: unknown[] }> {
  const names = templates.map((template) => template.name);
  const request = z.discriminatedUnion('template', templates.map(templateSchema) as [z.ZodObject], {
    error({ input }) {
      if (!isRecord(input)) return undefined;
      const { template } = input;
      const problem =
        template === undefined ? 'It is required.' : `${quoted(template)} is not a template of ${name}.`;
      return `${problem} ${suggestion(typeof template === 'string' ? template : '', names)}`;
    },
  });
  return strict({ requests: z.array(request).min(1).max(batchSize) }, 'field');
}

const revoking = {
  reason: z.enum(FINAL_REASONS).optional(),
  dryRun: z.boolean().optional().describe('Only say what would be revoked.'),
};

export const revokeSerialSchema = strict(revoking, 'field');

/** A family may have a revocation key named `reason`, so these two may stand in the query as well. */
export const revokeQuerySchema = strict({ ...revoking, dryRun: z.stringbool().optional() }, 'parameter');

export function revokeSchema(family: Family): z.ZodType<Record<string, unknown>> {
  const revocationKeys = criteriaKeysOf(family);
  const keys = Object.fromEntries(revocationKeys.map((key) => [key, z.string().optional()]));
  return strict({ ...revoking, ...keys }, 'field').describe(
    `At least one of ${revocationKeys.join(', ')}. A certificate must match all that are given.`,
  );
}

export const renewSchema = strict({ csr }, 'field');

export const verifySchema = strict(
  {
    chain: z
      .string()
      .min(1)
      .describe("In PEM, the certificate first. The CA's own intermediates need not follow."),
    purpose: z.enum(Object.values(Purpose)).optional(),
    hostname: text.describe('A name or an address that the certificate must be for.'),
  },
  'field',
);

const time = z
  .union(
    [z.iso.date(), z.iso.datetime({ offset: true })],
    'It must be like 2030-01-31 or 2030-01-31T12:00:00Z.',
  )
  .transform((given) => new Date(given))
  .optional();
const perPage = `It must be a whole number from 1 to ${MOST_PER_PAGE}.`;
const limit = z.coerce.number(perPage).int(perPage).min(1, perPage).max(MOST_PER_PAGE, perPage).optional();
const after = (form: RegExp) =>
  z
    .string()
    .regex(form, 'It must be the `next` of an earlier page.')
    .optional()
    .describe('The `next` of the page before.');

export const searchSchema = strict(
  {
    name: text.describe('One whole name of any kind, in any letter case.'),
    family: text,
    template: text,
    status: z.enum(CERTIFICATE_STATUSES).optional(),
    expiresBefore: time,
    expiresAfter: time,
    limit,
    after: after(/^-?\d+\.\d+$/),
  },
  'parameter',
);

export const auditSchema = strict(
  { serialNumber: text, newestFirst: z.stringbool().optional(), limit, after: after(/^\d+$/) },
  'parameter',
);
