// Reading what a form sent.
import { suggestion } from '../../../base/options.js';
import { quoted } from '../../templates/refusal.js';
import { HttpError } from '../http/problem.js';

export const refusal = (field: string, problem: string): HttpError =>
  new HttpError(400, 'INVALID_REQUEST', problem, { field });

/** Undefined when it is absent or empty. */
export function single(form: URLSearchParams, name: string): string | undefined {
  const values = form.getAll(name).filter((value) => value !== '');
  if (values.length > 1) throw refusal(name, `The field ${name} takes one value, and has ${values.length}.`);
  return values[0];
}

export function required(form: URLSearchParams, name: string): string {
  const value = single(form, name)?.trim();
  if (!value) throw refusal(name, `The field ${name} is required.`);
  return value;
}

/** A field that was ignored, such as `dryRun`, could mean the opposite of what then happens. */
export function refuseOthers(form: URLSearchParams, ...known: string[]): void {
  const unknown = [...form.keys()].find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw refusal(unknown, `The form has no field ${quoted(unknown)}. ${suggestion(unknown, known)}`);
}
