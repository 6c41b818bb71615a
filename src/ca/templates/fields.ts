import { suggestion } from '../../base/options.js';
import { comparable, KINDS, normalValue } from './kinds.js';
import { lengthOf } from './names/text.js';
import { quoted, Refusal, refusing } from './refusal.js';
import type { FieldDescription, Template, Values } from './types.js';

export const MAX_ITEMS = 100;

/** `csr` is the authority's to read. */
const NOT_FIELDS = new Set(['template', 'csr']);

const wholeMatch = (pattern: string): RegExp => new RegExp(`^(?:${pattern})$`, 'u');

export function valuesOf(values: Values, name: string): readonly string[] {
  const value = values[name] ?? [];
  return typeof value === 'string' ? [value] : value;
}

export function readValue(field: FieldDescription, given: unknown): string {
  const { kind, maxLength, within, choices, pattern } = field;
  const value = normalValue(kind, given);
  const length = lengthOf(value);
  if (length > maxLength) throw new Refusal(`It has ${length} characters, and the limit is ${maxLength}.`);
  if (within && !within.some((scope) => KINDS[kind].scope?.holds(value, scope)))
    throw new Refusal(`${quoted(value)} is not within ${within.join(' or ')}.`);
  if (choices && !choices.includes(value))
    throw new Refusal(`${quoted(value)} is not allowed. ${suggestion(value, choices)}`);
  if (pattern !== undefined && !wholeMatch(pattern).test(value))
    throw new Refusal(`${quoted(value)} does not match the pattern ${pattern}.`);
  return value;
}

/** In the order given, with the first spelling of each. */
function readList(field: FieldDescription, given: unknown): readonly string[] {
  const items: readonly unknown[] = Array.isArray(given) ? given : [given];
  if (items.length > field.maxItems)
    throw new Refusal(`It has ${items.length} values, and the limit is ${field.maxItems}.`);
  const distinct = new Map<string, string>();
  for (const item of items) {
    const value = readValue(field, item);
    const key = comparable(field, value);
    if (!distinct.has(key)) distinct.set(key, value);
  }
  return Object.freeze([...distinct.values()]);
}

function readField(field: FieldDescription, given: unknown): Values[string] | undefined {
  if (
    given === undefined ||
    given === null ||
    (field.several && Array.isArray(given) && given.length === 0)
  ) {
    if (field.required) throw new Refusal('It is required.');
    return undefined;
  }
  if (field.several) return readList(field, given);
  if (Array.isArray(given)) throw new Refusal('It takes one value, not a list.');
  return readValue(field, given);
}

/** Only the request's own properties count, so nothing on a prototype reaches a certificate. */
export function readFields(template: Template, request: Readonly<Record<string, unknown>>): Values {
  const { fields, atLeastOne } = template;
  const names = fields.map(({ name }) => name);
  const unknown = Object.keys(request).find((name) => !NOT_FIELDS.has(name) && !names.includes(name));
  if (unknown !== undefined)
    throw new Refusal(`${template.name} has no such field. ${suggestion(unknown, names)}`, unknown);

  const values: Record<string, Values[string]> = Object.create(null);
  for (const field of fields) {
    const value = refusing(
      () => readField(field, Object.hasOwn(request, field.name) ? request[field.name] : undefined),
      ({ message }) => new Refusal(message, field.name),
    );
    if (value !== undefined) values[field.name] = value;
  }
  if (atLeastOne.length > 0 && !atLeastOne.some((name) => name in values))
    throw new Refusal(`${template.name} needs at least one of ${atLeastOne.join(', ')}.`, atLeastOne[0]);
  return Object.freeze(values);
}
