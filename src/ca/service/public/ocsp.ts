// OCSP over HTTP: RFC 6960, appendix A, and RFC 5019, sections 5 and 6.
import type { IncomingMessage } from 'node:http';
import { childrenOf, type Element, elementAt } from '../../../input/der.js';
import type { CertificateAuthority } from '../../authority.js';
import { LARGEST_OCSP_REQUEST } from '../../status/ocsp.js';
import { readBody } from '../http/body.js';
import { cacheableReply, editionOf, privateReply, type Reply } from './reply.js';

const TYPE = 'application/ocsp-response';

/**
 * The way from an OCSPResponse to its first nextUpdate: responseBytes, its content, response, the
 * BasicOCSPResponse, tbsResponseData, responses (version 1 is left out), the first, and its [0].
 */
const WAY_TO_NEXT_UPDATE = [1, 0, 1, 0, 0, 2, 0, 3, 0];

/** Of one of the authority's own responses. A refusal has none. */
function nextUpdateOf(response: Buffer): number | undefined {
  const time = WAY_TO_NEXT_UPDATE.reduce<Element | undefined>(
    (parent, index) => parent && childrenOf(response, parent, index + 1)[index],
    elementAt(response, 0),
  );
  if (!time) return undefined;
  const text = response.toString('latin1', time.contentStart, time.end);
  return Date.parse(text.replace(/^(\d{4})(..)(..)(..)(..)/, '$1-$2-$3T$4:$5:')) / 1000;
}

/** Empty, which is no request, unless the text is base64. Node's decoder would skip what is not. */
function requestIn(text: string): Buffer {
  const base64 = text
    .replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)))
    // A request starts with "M", so these come from a client that joined the address with one too many.
    .replace(/^\/+/, '')
    // A proxy that reads the path as a form makes a space of a plus sign.
    .replaceAll(' ', '+');
  return Buffer.from(/^[\w+/-]*={0,2}$/.test(base64) ? base64 : '', 'base64');
}

export async function ocspByGet(
  authority: CertificateAuthority,
  request: IncomingMessage,
  encoded: string,
): Promise<Reply> {
  const response = await authority.ocsp(requestIn(encoded));
  const nextUpdate = nextUpdateOf(response);
  return nextUpdate
    ? cacheableReply(request, editionOf(TYPE, response, nextUpdate))
    : privateReply(TYPE, response);
}

/** Nearly every body comes with its headers. Taking it then saves a timer and a stream's events. */
function bodyInHand(request: IncomingMessage): Buffer | undefined {
  const length = Number(request.headers['content-length']);
  if (length === 0 || length > LARGEST_OCSP_REQUEST || request.readableLength !== length) return undefined;
  const body = request.read();
  // Or the request would never end.
  request.resume();
  return body;
}

/** The Content-Type is not looked at: the body either is a request, or gets OCSP's refusal. */
export async function ocspByPost(
  authority: CertificateAuthority,
  request: IncomingMessage,
  milliseconds: number,
): Promise<Reply> {
  // Node announces a request before it parses the body.
  await Promise.resolve();
  const body =
    bodyInHand(request) ?? (await readBody(request, { bytes: LARGEST_OCSP_REQUEST, milliseconds }));
  return privateReply(TYPE, await authority.ocsp(body));
}
