// From a view to a response.

import type { Call } from '../call.js';
import { problemHeaders, problemOf } from '../http/problem.js';
import type { Fault } from './views/controls.js';
import { layout, type View, type Viewer } from './views/layout.js';

export function viewerOf(call: Call): Viewer {
  return { base: call.base, grant: call.grant, formToken: call.formToken, canSignOut: call.by === 'session' };
}

export function show(call: Call, view: View, status = 200): Response {
  const page = String(layout(viewerOf(call), view, status >= 400));
  return call.context.body(page, status as 200, { 'content-type': 'text/html; charset=utf-8' });
}

export const queryOf = ({ context }: Call): URLSearchParams => new URL(context.req.url).searchParams;

/**
 * Gives a browser its form again, with the reason for a refusal. Other clients get the problem document,
 * and our own failures go on to be logged. `field` is to blame when the error names none.
 */
export function showRefusal(
  call: Call,
  error: unknown,
  draw: (fault: Fault) => View,
  field?: string,
): Response {
  const problem = problemOf(error);
  if (problem.status >= 500 || !call.wantsPage) throw error;
  for (const [name, value] of Object.entries(problemHeaders(error))) call.context.header(name, value);
  call.refusal = problem.code;
  // A form is one request, and the label says which field.
  const place = problem.field !== undefined && /^\w+$/.test(problem.field) ? `.${problem.field}` : '';
  const message = problem.detail.replace(`requests[0]${place}: `, '');
  return show(call, draw({ field: problem.field ?? field, message }), problem.status);
}
