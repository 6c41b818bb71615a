// Any form of certificate input, to the bytes that the addon takes.
import { errorWith, hasCode } from '../base/errors.js';
import { checkSize, type Limits } from '../base/limits.js';
import { eachPiece, gather } from '../input/pieces.js';
import { type Item, type Reading, read } from '../input/read.js';
import { readAsync } from '../input/read-async.js';
import { addon } from '../native/addon.js';
import { fromBinary, toBinary } from '../native/binary.js';
import type { Binary } from '../native/declarations.js';

export const BYTES: unique symbol = Symbol('bytes');

/** Node's `X509Certificate`, or what `getPeerCertificate()` returns. */
export interface NodeCertificate {
  readonly raw: Uint8Array;
  readonly issuerCertificate?: NodeCertificate | undefined;
}

interface Located {
  readonly bytes: Binary;
  readonly place: string;
}

const WANTED = ['certificate'] as const;

function ownBytes(piece: unknown): Binary | undefined {
  return (piece as { [BYTES]?: Binary } | null | undefined)?.[BYTES];
}

function rawOf(piece: unknown, source: string): unknown {
  if (typeof piece !== 'object' || piece === null) return piece;
  const { raw } = piece as Partial<NodeCertificate>;
  if (
    raw === undefined &&
    Object.getPrototypeOf(piece) === Object.prototype &&
    Object.keys(piece).length === 0
  ) {
    throw errorWith(
      'EMPTY_INPUT',
      `${source} is an empty object: the peer sent no certificate. A TLS server gets one only with requestCert: true.`,
    );
  }
  return raw ?? piece;
}

function located(items: readonly Item[]): Located[] {
  return items.map(({ der, place }) => ({ bytes: toBinary(der), place }));
}

function locate(input: unknown, source: string, limits: Limits): Located[] {
  const all: Located[] = [];
  eachPiece(input, source, (piece, place) => {
    const bytes = ownBytes(piece);
    if (bytes !== undefined) all.push({ bytes, place });
    else
      for (const one of located(read(rawOf(piece, place), { wanted: WANTED, source: place, limits })))
        all.push(one);
  });
  return all;
}

/** Why libcrypto cannot parse it, if it cannot. */
function faultOf(bytes: Binary): string | undefined {
  try {
    addon.checkCertificate(bytes);
    return undefined;
  } catch (error) {
    if (!hasCode(error, 'INVALID_CERTIFICATE')) throw error;
    return error.message;
  }
}

function check(all: readonly Located[]): void {
  for (const { bytes, place } of all) {
    const fault = faultOf(bytes);
    if (fault !== undefined)
      throw errorWith('INVALID_CERTIFICATE', `${place} holds a malformed certificate: ${fault}.`);
  }
}

/** The certificates in `input`, each of which libcrypto can parse. */
export function checkedCertificates(input: unknown, source: string, limits: Limits): Binary[] {
  return usingCertificates(input, source, limits, (list) => {
    for (const bytes of list) addon.checkCertificate(bytes);
    return list;
  });
}

/** For a native call that parses the certificates anyway. If one is malformed, the error says which. */
export function usingCertificates<T>(
  input: unknown,
  source: string,
  limits: Limits,
  use: (list: Binary[]) => T,
): T {
  return usingLocated(locate(input, source, limits), use);
}

/** The same, for what the reader has found already. */
export function usingItems<T>(items: readonly Item[], use: (list: Binary[]) => T): T {
  return usingLocated(located(items), use);
}

function usingLocated<T>(all: readonly Located[], use: (list: Binary[]) => T): T {
  try {
    return use(all.map(({ bytes }) => bytes));
  } catch (error) {
    if (hasCode(error, 'INVALID_CERTIFICATE')) check(all);
    throw error;
  }
}

/** The same, with large text decoded off the event loop. The input is copied before this returns. */
export async function usingCertificatesAsync<T>(
  input: unknown,
  source: string,
  limits: Limits,
  use: (list: Binary[]) => Promise<T>,
): Promise<T> {
  const all = await gather<Located>(input, source, (piece, place) => {
    const bytes = ownBytes(piece);
    if (bytes !== undefined) return [{ bytes, place }];
    const items = readAsync(rawOf(piece, place), { wanted: WANTED, source: place, limits });
    return Array.isArray(items) ? located(items) : items.then(located);
  });
  try {
    return await use(all.map(({ bytes }) => bytes));
  } catch (error) {
    if (hasCode(error, 'INVALID_CERTIFICATE')) check(all);
    throw error;
  }
}

/** True for the commonest input by far, which needs no reader: a single SEQUENCE of a usual size, and no container. */
function isPlainDer(input: unknown): input is Uint8Array {
  return (
    input instanceof Uint8Array &&
    input[0] === 0x30 &&
    input[1] === 0x82 &&
    input[4] === 0x30 &&
    ((input[2] ?? 0) << 8) + (input[3] ?? 0) + 4 === input.length
  );
}

function checkCount(count: number, limits: Limits): void {
  if (count <= limits.peerCertificates) return;
  throw errorWith(
    'TOO_MANY_CERTIFICATES',
    `A call may bring ${limits.peerCertificates} certificates at most. Raise limits.peerCertificates to allow more.`,
  );
}

function append(list: Binary[], bytes: Binary, source: string, limits: Limits): void {
  checkSize(source, bytes.length, limits, 'certificateBytes');
  checkCount(list.push(bytes), limits);
}

/** A piece, and then the certificates that Node has linked to it. A root is its own issuer. */
function withIssuers(piece: unknown, limits: Limits): Iterable<unknown> {
  if (typeof piece === 'string') return [piece];
  const seen = new Set<unknown>();
  let link = piece;
  do {
    seen.add(link);
    link = (link as Partial<NodeCertificate> | null | undefined)?.issuerCertificate;
  } while (link && !seen.has(link) && seen.size <= limits.peerCertificates);
  return seen;
}

/**
 * Appends a peer's certificates to `list` without parsing them, and follows the issuer links of
 * Node's objects. The first of an empty list is the target. This is the verifier's hot path. If
 * libcrypto then finds one malformed, `explainPeerCertificates` says why.
 */
export function appendPeerCertificates(list: Binary[], input: unknown, source: string, limits: Limits): void {
  if (isPlainDer(input)) {
    append(list, toBinary(input), source, limits);
  } else if (Array.isArray(input) && input.every(isPlainDer)) {
    for (const der of input) append(list, toBinary(der), source, limits);
  } else {
    eachPiece(input, source, (piece, place) => {
      for (const link of withIssuers(piece, limits)) {
        const own = ownBytes(link);
        const raw = own ?? rawOf(link, place);
        if (own !== undefined) append(list, own, place, limits);
        else if (isPlainDer(raw)) append(list, toBinary(raw), place, limits);
        else {
          const leafFirst = list.length === 0;
          const items = read(raw, { wanted: WANTED, source: place, limits, fromPeer: true, leafFirst });
          for (const { der } of items) append(list, toBinary(der), place, limits);
        }
      }
    });
  }
}

/** `usingCertificates` by the rules for a peer's input: issuer links are followed, and no key is derived unasked. */
export function usingPeerCertificates<T>(
  input: unknown,
  { source, limits, leafFirst = false }: Pick<Reading, 'source' | 'limits' | 'leafFirst'>,
  use: (list: Binary[]) => T,
): T {
  const all: Located[] = [];
  eachPiece(input, source, (piece, place) => {
    for (const link of withIssuers(piece, limits)) {
      const bytes = ownBytes(link);
      const reading = {
        wanted: WANTED,
        source: place,
        limits,
        fromPeer: true,
        leafFirst: leafFirst && all.length === 0,
      };
      const found = bytes === undefined ? located(read(rawOf(link, place), reading)) : [{ bytes, place }];
      for (const one of found) checkCount(all.push(one), limits);
    }
  });
  return usingLocated(all, use);
}

/** Throws the error that names the first of these that is not a certificate, if there is one. */
export function explainPeerCertificates(list: readonly Binary[], limits: Limits): void {
  list.forEach((bytes, index) => {
    const fault = faultOf(bytes);
    if (fault === undefined) return;
    // The reader throws if it is a key, a CRL or a request.
    const source = index === 0 ? 'The target' : `Untrusted certificate ${index}`;
    read(fromBinary(bytes), { wanted: WANTED, source, limits, fromPeer: true });
    const which = index === 0 ? 'the target' : `untrusted certificate ${index}`;
    throw errorWith('INVALID_CERTIFICATE', `libcrypto cannot parse ${which}, which is malformed: ${fault}.`);
  });
}
