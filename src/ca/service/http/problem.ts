// RFC 9457. Whatever is thrown while a request is served becomes one of these.
import { type ServerResponse, STATUS_CODES } from 'node:http';
import { CertpathError, type ErrorCode } from '../../../base/errors.js';
import { RequestError } from '../../templates/index.js';
import type { Problem } from '../api/types.js';
import { ChainError } from '../examine.js';

export type { Problem };

interface Particulars {
  readonly field?: string | undefined;
  readonly index?: number | undefined;
  readonly headers?: Readonly<Record<string, string>>;
}

/** A refusal whose message is meant for the client. */
export class HttpError extends Error {
  readonly status: number;
  readonly code: string;
  readonly particulars: Particulars;

  constructor(status: number, code: string, detail: string, particulars: Particulars = {}) {
    super(detail);
    this.status = status;
    this.code = code;
    this.particulars = particulars;
  }
}

/** Not every `InputError`: the CA's own files and records are input too. */
const CLIENT_FAULTS: Partial<Record<ErrorCode, number>> = {
  INPUT_TOO_LARGE: 413,
  TOO_MANY_CERTIFICATES: 413,
  TOO_MANY_REQUESTS: 413,
  INVALID_REQUEST: 400,
  INVALID_CRITERIA: 400,
  INVALID_ARGUMENT: 400,
  INVALID_OPTION: 400,
  UNSUPPORTED: 400,
  FORBIDDEN: 403,
  REVOCATION_FORBIDDEN: 403,
  NOT_FOUND: 404,
  UNKNOWN_FAMILY: 404,
  NOT_RENEWABLE: 409,
};

const NO_KEY = "The CA cannot sign, because a key is not available. The service's log has the cause.";
const NO_ISSUER = "The issuing CA is expired, revoked or not yet valid. The service's log has the cause.";
const NO_STORE = "The CA's database is not available. Try again shortly.";

/** Their own messages name files and hosts, and go to the log alone. */
const OUTAGES: Partial<Record<ErrorCode, string>> = {
  STORE_UNAVAILABLE: NO_STORE,
  DISK_FULL: NO_STORE,
  CA_DAMAGED: NO_STORE,
  CA_MOVED: NO_STORE,
  CA_TOO_NEW: NO_STORE,
  CA_NOT_FOUND: NO_STORE,
  UNREADABLE_FILE: NO_KEY,
  EMPTY_INPUT: NO_KEY,
  UNRECOGNIZED_INPUT: NO_KEY,
  DAMAGED_INPUT: NO_KEY,
  WRONG_KIND: NO_KEY,
  AMBIGUOUS_INPUT: NO_KEY,
  INPUT_TOO_LARGE: NO_KEY,
  TOO_MANY_ITERATIONS: NO_KEY,
  KEY_UNAVAILABLE: NO_KEY,
  INVALID_KEY: NO_KEY,
  PASSPHRASE_REQUIRED: NO_KEY,
  WRONG_PASSPHRASE: NO_KEY,
  INVALID_ISSUER: NO_ISSUER,
  ISSUER_EXPIRED: NO_ISSUER,
  OVERLOADED: 'The service is overloaded. Try again shortly.',
  INVALID_STATE: 'The service is stopping.',
};

function httpErrorOf(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  if (error instanceof CertpathError) {
    const { code, message } = error;
    const status = CLIENT_FAULTS[code];
    if (error instanceof RequestError)
      return new HttpError(status ?? 400, code, message, { index: error.index, field: error.field });
    if (error instanceof ChainError) return new HttpError(status ?? 400, code, message, { field: 'chain' });
    const outage = OUTAGES[code];
    if (outage) return new HttpError(503, code, outage, { headers: { 'retry-after': '1' } });
    if (status) return new HttpError(status, code, message);
  }
  return new HttpError(500, 'INTERNAL_ERROR', "Something went wrong. The service's log has the cause.");
}

export function problemOf(error: unknown): Problem {
  const { status, code, message: detail, particulars } = httpErrorOf(error);
  const { index, field } = particulars;
  return {
    type: 'about:blank',
    title: STATUS_CODES[status] ?? 'Error',
    status,
    detail,
    code,
    ...(index !== undefined && { index }),
    ...(field !== undefined && { field: field.slice(0, 64) }),
  };
}

export function problemHeaders(error: unknown): Record<string, string> {
  return {
    'content-type': 'application/problem+json',
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    ...httpErrorOf(error).particulars.headers,
  };
}

export function sendProblem(response: ServerResponse, error: unknown): void {
  if (response.headersSent) {
    response.destroy();
    return;
  }
  const problem = problemOf(error);
  const body = JSON.stringify(problem);
  response
    .writeHead(problem.status, { ...problemHeaders(error), 'content-length': Buffer.byteLength(body) })
    .end(body);
}

export const unauthorized = (code: 'NO_CREDENTIALS' | 'BAD_CREDENTIALS', detail: string): HttpError =>
  new HttpError(401, code, detail, { headers: { 'www-authenticate': 'Bearer realm="certpath"' } });
