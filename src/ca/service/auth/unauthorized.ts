import { HttpError } from '../http/problem.js';

export const unauthorized = (code: 'NO_CREDENTIALS' | 'BAD_CREDENTIALS', detail: string): HttpError =>
  new HttpError(401, code, detail, { headers: { 'www-authenticate': 'Bearer realm="certpath"' } });
