// A browser sends its cookie and its client certificate with any site's request. Two checks stand against that.
import { createHmac, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import type { Credential } from '../../store/grants.js';
import { HttpError } from '../http/problem.js';

export const FORM_TOKEN = '_token';

function isOwnOrigin(headers: IncomingHttpHeaders): boolean {
  const { origin, 'sec-fetch-site': site } = headers;
  // This one holds behind a proxy that changes the host. "same-site" is another port or a sibling host.
  if (site !== undefined) return site === 'same-origin' || site === 'none';
  const host = headers.host ?? headers[':authority'];
  return origin === undefined || (URL.canParse(origin) && new URL(origin).host === host);
}

/** The first check: what the browser says of where a request comes from. */
export function refuseOtherOrigins(headers: IncomingHttpHeaders): void {
  if (!isOwnOrigin(headers))
    throw new HttpError(403, 'CROSS_SITE', 'This request came from another site, so nothing was done.');
}

export const formTokenOf = (formKey: string, { kind, key }: Credential): string =>
  createHmac('sha256', formKey).update(`${kind} ${key}`).digest('base64url');

/**
 * The second: a form has the token of the page that showed it. JSON and X-Requested-With need none,
 * because a browser sends those across sites only if the server agrees, and this one never does.
 */
export function checkFormToken(form: URLSearchParams, expected: string, headers: IncomingHttpHeaders): void {
  if (headers['x-requested-with'] !== undefined) return;
  const [given, wanted] = [Buffer.from(form.get(FORM_TOKEN) ?? ''), Buffer.from(expected)];
  if (given.length === wanted.length && timingSafeEqual(given, wanted)) return;
  throw new HttpError(
    403,
    'CROSS_SITE',
    'This form did not come from a current page of this CA, so nothing was done. Load the page again. ' +
      'A program that posts a form under a client certificate must send the header X-Requested-With.',
    { field: FORM_TOKEN },
  );
}
