// Holding a request against its schema, and naming what is at fault.
import type * as z from 'zod';
import { criteriaKeysOf, type Family, readCriteria } from '../../templates/index.js';
import { quoted } from '../../templates/refusal.js';
import { firstIssue, pathText } from '../../templates/shapes.js';
import { HttpError, problemOf } from '../http/problem.js';
import type { RevokeQuery } from './types.js';

/** Throws a 400 that names the request and the field. */
export function checked<T>(schema: z.ZodType<T>, given: unknown): T {
  const result = firstIssue(schema, given);
  if ('data' in result) return result.data;
  const { path, message } = result;
  const [first, place, inner] = path;
  const index = first === 'requests' && typeof place === 'number' ? place : undefined;
  const field = index === undefined ? first : inner;
  throw new HttpError(400, 'INVALID_REQUEST', `${pathText(path) || 'The body'}: ${message}`, {
    index,
    field: typeof field === 'string' ? field : undefined,
  });
}

const givenTwice = (field: string): Error =>
  new HttpError(400, 'INVALID_REQUEST', `${quoted(field)} is given twice.`, { field });

/** A repeated parameter is refused, since taking either would ignore the other. */
export function checkedQuery<T>(schema: z.ZodType<T>, url: string): T {
  const entries = [...new URL(url).searchParams];
  const names = new Set<string>();
  for (const [field] of entries) {
    if (names.has(field)) throw givenTwice(field);
    names.add(field);
  }
  return checked(schema, Object.fromEntries(entries));
}

/** The authority's own refusal does not say which field it is about. */
function checkCriterion(family: Family, field: string, value: unknown): void {
  try {
    readCriteria(family, { [field]: value });
  } catch (error) {
    const { status, code, detail } = problemOf(error);
    throw status === 400 ? new HttpError(status, code, detail, { field }) : error;
  }
}

/** Parts a revocation's names from its options. */
export function revocationOf(
  family: Family,
  body: Readonly<Record<string, unknown>>,
  query: RevokeQuery,
): [criteria: object, options: RevokeQuery] {
  const criteria: Record<string, unknown> = {};
  const options: Record<string, unknown> = { ...query };
  for (const [field, value] of Object.entries(body)) {
    if (criteriaKeysOf(family).includes(field)) {
      checkCriterion(family, field, value);
      criteria[field] = value;
    } else if (field in options) throw givenTwice(field);
    else options[field] = value;
  }
  return [criteria, options];
}
