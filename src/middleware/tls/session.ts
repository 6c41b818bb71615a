// The peer's certificate, from the session of a connection.
//
// Node's own accessors serve badly. getPeerCertificate() describes every field, at a tenth of a
// handshake's cost. Both it and getPeerX509Certificate() give nothing on a resumed outgoing
// connection, and both show a certificate from a renegotiation before its key has been proven. The
// session has the same certificate, and OpenSSL cannot encode it until it has a cipher, which in a
// full TLS 1.2 handshake is after the peer's signature has been checked.
import type { TLSSocket } from 'node:tls';
import { childrenOf, elementAt } from '../../input/der.js';
import { fromBinary, toBinary } from '../../native/binary.js';
import type { Binary } from '../../native/declarations.js';

/** The field `peer` of SSL_SESSION_ASN1 in OpenSSL's ssl_asn1.c. Tickets hold this form, so it stays. */
const PEER = 0xa3;

/** Bun and Deno have TLS libraries of their own behind Node's classes. */
export const IS_NODE = !process.versions.bun && !process.versions.deno;

export function hasFinishedHandshake(socket: TLSSocket): boolean {
  if (IS_NODE) return Boolean(socket.getPeerFinished());
  return (socket as { _secureEstablished?: boolean })._secureEstablished === true && !socket.destroyed;
}

/** Undefined when there is no session yet, or no longer. */
export function readSession(socket: TLSSocket): { leaf: Binary | undefined } | undefined {
  if (!hasFinishedHandshake(socket)) return undefined;
  // Neither lets a certificate change after the handshake: rustls never renegotiates, nor BoringSSL as a server.
  if (!IS_NODE) {
    const raw = socket.getPeerX509Certificate()?.raw;
    return { leaf: raw && toBinary(raw) };
  }
  // On an outgoing connection, newer Nodes' public getSession() puts a header of their own first.
  const session = (socket as { _handle?: Pick<TLSSocket, 'getSession'> | null })._handle?.getSession();
  const whole = session && elementAt(session, 0);
  if (!session || whole?.end !== session.length) return undefined;
  const peer = childrenOf(session, whole, 16).find(({ tag }) => tag === PEER);
  const leaf = peer && toBinary(session.subarray(peer.contentStart, peer.end));
  // This copy has the session's secret too.
  session.fill(0);
  return { leaf };
}

/** The explicit version field of an X.509 v3 certificate (RFC 5280, 4.1). */
const VERSION_3 = Buffer.from('a003020102', 'hex');

/** Deno ends a handshake without checking the peer's signature if it cannot read the certificate's version. */
export function hasProvenItsKey(leaf: Binary): boolean {
  if (!process.versions.deno) return true;
  const der = fromBinary(leaf);
  const signed = elementAt(der, elementAt(der, 0)?.contentStart ?? der.length);
  return (
    signed !== undefined && VERSION_3.equals(der.subarray(signed.contentStart).subarray(0, VERSION_3.length))
  );
}
