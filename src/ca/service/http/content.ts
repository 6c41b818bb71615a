import type { IncomingMessage } from 'node:http';
import { MIMEType } from 'node:util';
import { unicodeTextOf } from '../../../input/charset.js';
import { type BodyLimits, readBody } from './body.js';
import { HttpError } from './problem.js';

const JSON_TYPE = 'application/json';
const FORM_TYPE = 'application/x-www-form-urlencoded';
const MULTIPART_TYPE = 'multipart/form-data';
const MOST_FIELDS = 1000;

const typeOf = ({ headers }: IncomingMessage): string | undefined =>
  headers['content-type']?.split(';', 1)[0]?.trim().toLowerCase();

const wrongType = (wanted: string): Error =>
  new HttpError(415, 'WRONG_CONTENT_TYPE', `The header Content-Type must be ${wanted}.`);

const malformed = (detail: string): Error => new HttpError(400, 'MALFORMED_BODY', detail);

function bodyOf(request: IncomingMessage, limits: BodyLimits): Promise<Buffer> {
  if ((request.headers['content-encoding'] ?? 'identity') === 'identity') return readBody(request, limits);
  throw new HttpError(415, 'WRONG_CONTENT_TYPE', 'The body must not be compressed.');
}

/** No body means `{}`. A type that a form can send is refused even then, which keeps other sites' forms out. */
export async function readJson(request: IncomingMessage, limits: BodyLimits): Promise<unknown> {
  const type = typeOf(request);
  if (type !== undefined && type !== JSON_TYPE) throw wrongType(JSON_TYPE);
  const bytes = await bodyOf(request, limits);
  if (bytes.length === 0) return {};
  if (type === undefined) throw wrongType(JSON_TYPE);
  const text = unicodeTextOf(bytes);
  if (text === undefined) throw malformed('The body is not UTF-8.');
  try {
    return JSON.parse(text);
  } catch (error) {
    // The parser's own message quotes the body.
    const [place = ''] = / at position \d+/.exec((error as Error).message) ?? [];
    throw malformed(`The body is not JSON${place}.`);
  }
}

/** `Response` would take the last type in a list, so it gets the first alone, with any comma in quotes. */
async function partsOf(bytes: Buffer, type: string): Promise<FormData> {
  return new Response(bytes, { headers: { 'content-type': String(new MIMEType(type)) } }).formData();
}

async function multipartOf(bytes: Buffer, type: string): Promise<URLSearchParams> {
  const parts = await partsOf(bytes, type).catch(() => {
    throw malformed(`The body is not ${MULTIPART_TYPE}.`);
  });
  const form = new URLSearchParams();
  for (const [name, value] of parts)
    form.append(name, typeof value === 'string' ? value : await value.text());
  return form;
}

/** It counts before anything is parsed. */
function hasTooManyFields(bytes: Buffer, type: string | undefined): boolean {
  const field = type === MULTIPART_TYPE ? /content-disposition/gi : /[^&]+/g;
  let count = 0;
  for (const _ of bytes.toString('latin1').matchAll(field)) if (++count > MOST_FIELDS) return true;
  return false;
}

export async function readForm(request: IncomingMessage, limits: BodyLimits): Promise<URLSearchParams> {
  const type = typeOf(request);
  if (type !== undefined && type !== FORM_TYPE && type !== MULTIPART_TYPE) throw wrongType(FORM_TYPE);
  const bytes = await bodyOf(request, limits);
  if (type === undefined && bytes.length > 0) throw wrongType(FORM_TYPE);
  if (hasTooManyFields(bytes, type))
    throw new HttpError(413, 'BODY_TOO_LARGE', `The form has more than ${MOST_FIELDS} fields.`);
  const form =
    type === MULTIPART_TYPE
      ? await multipartOf(bytes, request.headers['content-type'] ?? '')
      : new URLSearchParams(bytes.toString());
  for (const [field, value] of form) {
    // A passphrase with a replaced character could never be typed again.
    if (value.includes('\ufffd'))
      throw new HttpError(400, 'MALFORMED_BODY', 'A field is not UTF-8.', { field });
  }
  return form;
}
