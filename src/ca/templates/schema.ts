// The shape of a definition. One schema serves code and ca.json, where no function can stand.
import * as z from 'zod';
import { errorWith } from '../../base/errors.js';
import { suggestion } from '../../base/options.js';
import { KEY_TYPES } from '../../native/issue-declarations.js';
import { LIFETIME, lifetimeInSeconds } from '../values/time.js';
import { bytesOf, isOneElement, isReserved, MAX_EXTENSION_BYTES, OID } from './extensions.js';
import { isRecord, quoted } from './refusal.js';
import { firstIssue, type Path, pathText, strict } from './shapes.js';
import { ATTRIBUTES } from './subject.js';
import type { ExtensionDefinition, LeafKeyUsage, NamedUsage, Subject, Values } from './types.js';
import { ALGORITHMS_OF, FORBIDDEN_USAGES, NAMED_USAGES } from './usages.js';

/** `source` is a file or a function, and `path` leads to the mistake in it. */
export class Place {
  readonly #source: string;
  readonly #path: Path;

  constructor(source: string, path: Path = []) {
    this.#source = source;
    this.#path = path;
  }

  at(...path: Path): Place {
    return new Place(this.#source, [...this.#path, ...path]);
  }

  error(problem: string): Error {
    const path = pathText(this.#path);
    return errorWith('INVALID_TEMPLATE', `${this.#source}: ${path && `${path}: `}${problem}`);
  }
}

export function parsed<T>(schema: z.ZodType<T>, given: unknown, place: Place): T {
  if (given instanceof Promise) {
    // Nobody will wait for it, and an unhandled rejection ends the process.
    given.catch(() => {});
    throw place.error("It is a promise. A template's functions must be synchronous.");
  }
  const result = firstIssue(schema, given);
  if ('data' in result) return result.data;
  throw place.at(...result.path).error(result.message);
}

const list = <T extends z.ZodType>(item: T, most = 64) =>
  z
    .array(item)
    .max(most)
    .refine((items) => new Set(items).size === items.length, 'It has a value twice.');

const text = z.string().min(1).max(1024);
const oid = z.string().max(200).regex(OID, 'It must be an OID, such as 1.3.6.1.4.1.32473.1.');
const present = z.unknown().refine((value) => value !== undefined, 'It is required.');

export type Hook = (values: Values) => unknown;
export const isHook = (value: unknown): value is Hook => typeof value === 'function';

const anyField = {
  label: text.optional(),
  description: text.optional(),
  required: z.boolean().optional(),
  several: z.boolean().optional(),
};

export const fieldSchema = strict({
  kind: z.enum(['dns', 'ip', 'email', 'uri', 'spiffe', 'text']),
  ...anyField,
  within: list(text).min(1).optional(),
  choices: list(text, 1000).min(1).optional(),
  pattern: text.optional(),
  maxLength: z.int().min(1).max(1024).optional(),
  caseSensitive: z.boolean().optional(),
});

const attribute = z.union(
  [z.string(), z.array(z.string()).max(100)],
  'It must be a string or a list of strings.',
);
const subjectSchema = strict(
  Object.fromEntries(Object.keys(ATTRIBUTES).map((type) => [type, attribute.optional()])),
);

export function parsedSubject(given: unknown, place: Place): Subject {
  const subject = parsed(subjectSchema, given, place);
  // The schema gives the attributes in its own order.
  const ordered = Object.fromEntries(Object.keys(given as object).map((type) => [type, subject[type]]));
  if ([ordered.CN].flat().length > 1) throw place.at('CN').error('A subject can have only one common name.');
  return ordered;
}

const derSchema = z
  .custom<string | Uint8Array>(
    (value) => value instanceof Uint8Array || (typeof value === 'string' && /^(?:[\da-f]{2})+$/i.test(value)),
    'It must be bytes in hexadecimal.',
  )
  .transform(bytesOf)
  .refine(isOneElement, 'It must be exactly one DER value.')
  .refine(({ length }) => length <= MAX_EXTENSION_BYTES, `It has more than ${MAX_EXTENSION_BYTES} bytes.`);

const extensionsSchema = z
  .array(
    strict({
      oid: oid.refine((value) => !isReserved(value), 'Only the authority sets this extension.'),
      text: text.optional(),
      der: derSchema.optional(),
    }),
  )
  .max(16);

export function parsedExtensions(given: unknown, place: Place): ExtensionDefinition[] {
  return parsed(extensionsSchema, given, place).map(({ oid, text, der }, index, all) => {
    if (all.findIndex((other) => other.oid === oid) < index)
      throw place.at(index, 'oid').error('A certificate can have an extension only once.');
    if (text !== undefined && der === undefined) return { oid, text };
    if (der !== undefined && text === undefined) return { oid, der };
    throw place.at(index).error('It needs either text or der.');
  });
}

const usage = z.string().transform((name, context) => {
  const forbidden = FORBIDDEN_USAGES.get(name);
  if (Object.hasOwn(NAMED_USAGES, name)) return NAMED_USAGES[name as NamedUsage];
  if (!forbidden && oid.safeParse(name).success) return name;
  const message = forbidden
    ? `A template cannot give this usage. ${forbidden}`
    : `${quoted(name)} is neither an OID nor a known usage. ${suggestion(name, Object.keys(NAMED_USAGES))}`;
  context.issues.push({ code: 'custom', message, input: name });
  return z.NEVER;
});

const A_LIFETIME = 'It must be a number of minutes, hours or days, such as "30m", "12h" or "90d".';

const lifetime = z.string(A_LIFETIME).regex(LIFETIME, A_LIFETIME).transform(lifetimeInSeconds);

export const namesSchema = list(z.string());

export const templateSchema = strict({
  name: z
    .string()
    .regex(/^[A-Za-z][\w-]{0,63}$/, 'It must be a letter and up to 63 letters, digits, "-" or "_".'),
  description: text.optional(),
  // z.record would drop a key named __proto__ in silence.
  fields: z.custom<Readonly<Record<string, unknown>>>(isRecord, 'It must be an object of fields.'),
  atLeastOne: namesSchema.optional(),
  check: z.custom<Hook>(isHook, 'It must be a function, so only code can have it.').optional(),
  subject: z.unknown().optional(),
  keyUsage: list(z.enum(Object.keys(ALGORITHMS_OF) as LeafKeyUsage[]))
    .min(1)
    .optional(),
  extendedKeyUsage: list(usage, 16).min(1),
  policies: list(oid, 16).optional(),
  extensions: z.unknown().optional(),
  lifetime: lifetime.optional(),
  keyType: z.enum(KEY_TYPES).optional(),
  collision: z.unknown().optional(),
});

export const familySchema = strict({
  // It becomes a segment of URLs.
  name: z
    .string()
    .regex(/^[a-z][a-z\d-]{0,63}$/, 'It must be a small letter and up to 63 more, digits or "-".'),
  description: text.optional(),
  templates: z.array(present).min(1).max(100),
  revocationKeys: namesSchema.min(1).optional(),
});

export const familiesSchema = z.array(present).max(100);
export const verdictSchema = strict({ field: z.string(), problem: text }).optional();
export const identitySchema = z.array(z.string()).max(1000).optional();
