// What the other end of a TLS connection has presented. `socket.authorized` is never read: on a
// resumed TLS 1.3 connection it can be true with no certificate at all.
import { constants } from 'node:crypto';
import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import type { Binary } from '../../native/declarations.js';
import type { Offer, Presented } from '../presented.js';
import { type Refusal, refuse } from '../refusal.js';
import { noteClosing, noteOpened, sentEarlier } from './resumption.js';
import { allIssuers, linkedIssuers } from './sent-chain.js';
import { hasProvenItsKey, IS_NODE, readSession } from './session.js';

/** Node has no public way to ask for these. */
interface Internals {
  readonly server?: { readonly secureOptions?: number } | null;
  readonly _requestCert?: boolean;
  readonly _tlsOptions?: { readonly isServer?: boolean };
  /** `handshakes` counts the renegotiations that have begun, on a server's side. */
  readonly _handle?: { readonly handshakes?: number } | null;
}

const NO_CERTIFICATE = refuse('NO_CERTIFICATE', 'The peer sent no certificate.');
const NOT_TLS = refuse(
  'NOT_REQUESTED',
  'The connection is not TLS, so it has no certificate. Serve HTTPS with serverTlsOptions(), or give the option `proxy` if a proxy ends TLS.',
);
const NOT_REQUESTED = refuse(
  'NOT_REQUESTED',
  'The server never asks for client certificates. Create it with serverTlsOptions({ key, cert }), which sets requestCert.',
);
const UNFINISHED = refuse(
  'UNFINISHED_HANDSHAKE',
  'The connection is closed, or in the middle of a TLS handshake.',
);
const UNPROVEN = refuse(
  'MALFORMED_CERTIFICATE',
  'The certificate is not X.509 v3, and Deno does not check that the peer holds the key of such a one. Have it issued again as v3.',
);
const SWITCHED_SESSION = refuse(
  'UNFINISHED_HANDSHAKE',
  'The peer renegotiated by resuming a session, and nothing shows that the session is its own.',
);

class Handshake implements Presented {
  readonly #socket: TLSSocket;
  readonly #resumed: boolean;
  #linked: Offer | undefined;
  #all: Offer | undefined;

  constructor(
    socket: TLSSocket,
    readonly leaf: Binary,
  ) {
    this.#socket = socket;
    this.#resumed = socket.isSessionReused();
  }

  *offers(known: readonly Offer[], isHopeless: () => boolean): Iterable<Offer> {
    // These go first because Node parses the connection's own again to show them, at a third of a handshake's cost.
    yield* known;
    this.#linked ??= linkedIssuers(this.#socket);
    if (this.#linked.length > 0) yield* this.#sent(this.#linked, isHopeless);
    if (this.#resumed) yield* sentEarlier(this.leaf, isHopeless);
  }

  *#sent(linked: Offer, isHopeless: () => boolean): Iterable<Offer> {
    yield linked;
    if (isHopeless()) return;
    this.#all ??= allIssuers(this.#socket, this.leaf);
    if (this.#all.length > 0) yield this.#all;
  }
}

const connections = new WeakMap<Socket, Presented | Refusal>();
/** Read as the handshake ended, and not yet asked for. */
const readEarly = new WeakMap<Socket, Presented | Refusal>();
const watchedServers = new WeakSet<object>();
const fullHandshakes = new WeakMap<TLSSocket, Handshake>();
let watching = false;

function read(socket: TLSSocket, before: Presented | Refusal | undefined): Presented | Refusal {
  const session = readSession(socket);
  if (!session) return UNFINISHED;
  const { _requestCert, _handle } = socket as Internals;
  if (session.leaf === undefined) return _requestCert === false ? NOT_REQUESTED : NO_CERTIFICATE;
  if (!hasProvenItsKey(session.leaf)) return UNPROVEN;
  if (before && 'leaf' in before && before.leaf === session.leaf) return before;
  // OpenSSL switches to a resumed session as soon as its ticket is offered, and TLS 1.2 sends tickets in the clear.
  if ((_handle?.handshakes ?? 0) > 0 && socket.isSessionReused()) return SWITCHED_SESSION;
  const handshake = new Handshake(socket, session.leaf);
  if (isWatched(socket) && !socket.isSessionReused()) {
    release(socket);
    fullHandshakes.set(socket, handshake);
    noteOpened(handshake);
  }
  return handshake;
}

export function isIncoming(socket: TLSSocket): boolean {
  // Only a server's side gives null, though not on Deno.
  return socket.getEphemeralKeyInfo() === null || (socket as Internals)._tlsOptions?.isServer === true;
}

/** HTTP/2 gives each request a proxy of its own for the socket, whose methods are bound to the real one. */
export function realSocket<S extends Socket>(socket: S): S {
  return socket.valueOf() as S;
}

/** The same object for as long as the certificate stays the same. */
export function presentedOn(socket: Socket): Presented | Refusal {
  const known = connections.get(socket);
  if (known) return known;
  if (!(socket instanceof TLSSocket)) return socket.destroyed ? UNFINISHED : NOT_TLS;
  const early = readEarly.get(socket);
  if (!early) socket.on('secure', readHandshake);
  const presented = early && !socket.destroyed ? early : read(socket, undefined);
  connections.set(socket, presented);
  return presented;
}

function readHandshake(this: TLSSocket): void {
  const results = connections.has(this) ? connections : readEarly;
  results.set(this, read(this, results.get(this)));
}

/** A server keeps only the options that Node knows. This one of serverTlsOptions() is rare elsewhere. */
function isWatched(socket: TLSSocket): boolean {
  const { server } = socket as Internals;
  if (!watching || !server) return false;
  // Remembered, because setSecureContext({ key, cert }) clears it.
  if ((server.secureOptions ?? 0) & constants.SSL_OP_NO_SESSION_RESUMPTION_ON_RENEGOTIATION)
    watchedServers.add(server);
  return watchedServers.has(server);
}

function release(socket: TLSSocket): void {
  const handshake = fullHandshakes.get(socket);
  if (!handshake) return;
  fullHandshakes.delete(socket);
  try {
    noteClosing(handshake);
  } catch {
    // A chain that is malformed or past a limit teaches nothing, and its connection must still close.
  }
}

/**
 * Follows the connections of servers made with serverTlsOptions(), which never gets to see the server.
 * No event would do in any case: by 'close', the chain is gone.
 */
export function watchConnections(): void {
  // The other runtimes keep the whole chain in a session.
  if (watching || !IS_NODE) return;
  watching = true;
  const prototype = TLSSocket.prototype as TLSSocket & { _finishInit(): void };
  const { _finishInit, _destroy } = prototype;
  prototype._finishInit = function (this: TLSSocket) {
    // Ahead of Node's own listener, which emits 'secureConnection'.
    if (isWatched(this) && !this.listeners('secure').includes(readHandshake))
      this.prependListener('secure', readHandshake);
    _finishInit.call(this);
  };
  prototype._destroy = function (this: TLSSocket, error, callback) {
    release(this);
    _destroy.call(this, error, callback);
  };
}
