// The decision on one HTTP request, which each framework's adapter then acts on.
import type { IncomingMessage } from 'node:http';
import type { Http2ServerRequest } from 'node:http2';
import { booleanOption, checkOptionNames, functionOption, type Optional } from '../base/options.js';
import { AUTHENTICATION_NAMES, type AuthenticationOptions, Authenticator } from './authenticator.js';
import type { Peer } from './peer.js';
import type { Presented } from './presented.js';
import { ForwardedCertificates, type ProxyOptions } from './proxy/forwarded.js';
import { internalError, type PeerResult, type Refusal, refuse, type Soon } from './refusal.js';
import { presentedOn, realSocket } from './tls/connection.js';

declare module 'http' {
  interface IncomingMessage {
    /** The verified client, set by certpath's `clientAuth`. Undefined if it is optional and sent no certificate. */
    peer?: Peer | undefined;
  }
}

declare module 'http2' {
  interface Http2ServerRequest {
    /** The verified client, set by certpath's `clientAuth`. Undefined if it is optional and sent no certificate. */
    peer?: Peer | undefined;
  }
}

export type NodeRequest = IncomingMessage | Http2ServerRequest;

/** `Request` is what the hooks are given: Node's request, Fastify's, or Hono's context. */
export type ClientAuthOptions<Request = NodeRequest> = AuthenticationOptions<Request> &
  Optional<{
    /** Lets a client with no certificate pass, with no `peer` and no `authorize`. A bad one is still refused. */
    optional: boolean;
    /** Takes the certificate from a proxy's header, and never from the connection. */
    proxy: ProxyOptions;
    /** Gets the cause, which the client does not. It cannot change the answer. */
    onRefuse: (refusal: Refusal, request: Request) => unknown;
  }>;

export type Decision = PeerResult<Peer | undefined>;

const NAMES = new Set([...AUTHENTICATION_NAMES, 'optional', 'proxy', 'onRefuse']);
const ANONYMOUS: Decision = Object.freeze({ ok: true, peer: undefined });
const NOT_NODE = refuse(
  'INTERNAL_ERROR',
  "The request did not come through one of Node's servers, so it has no socket. Bun.serve() and Deno.serve() are not supported: use node:http or node:https.",
);

export class Gate<Request> {
  readonly #authenticator: Authenticator<Request>;
  readonly #proxy: ForwardedCertificates | undefined;
  readonly #optional: boolean;
  readonly #onRefuse: ClientAuthOptions<Request>['onRefuse'];
  readonly #warned = new Set<string>();

  constructor(options: ClientAuthOptions<Request>, owner: string) {
    checkOptionNames(options, NAMES, owner);
    this.#authenticator = new Authenticator(options);
    this.#proxy = options.proxy === undefined ? undefined : new ForwardedCertificates(options.proxy);
    this.#optional = booleanOption('optional', options.optional) ?? false;
    this.#onRefuse = functionOption('onRefuse', options.onRefuse);
    if (!this.#proxy) this.#authenticator.listen();
  }

  /** Sets `raw.peer`, whatever it was before. Never throws or rejects. */
  decide(raw: NodeRequest | undefined, request: Request): Soon<Decision> {
    if (!raw?.socket) return this.#refused(NOT_NODE, raw, request);
    try {
      raw.peer = undefined;
      const socket = realSocket(raw.socket);
      const presented = this.#proxy ? this.#proxy.read(socket, raw.rawHeaders) : presentedOn(socket);
      const decision =
        presented instanceof Promise
          ? presented.then((late) => this.#judge(late, request))
          : this.#judge(presented, request);
      if (!(decision instanceof Promise)) return this.#conclude(decision, raw, request);
      return decision
        .then((late) => this.#conclude(late, raw, request))
        .catch((error) => this.#refused(internalError('The middleware', error), raw, request));
    } catch (error) {
      return this.#refused(internalError('The middleware', error), raw, request);
    }
  }

  #judge(presented: Presented | Refusal, request: Request): Soon<Decision> {
    if ('leaf' in presented) return this.#authenticator.check(presented, request);
    const { code, message } = presented;
    if (code === 'NOT_REQUESTED') this.#warnOnce(code, message);
    return this.#optional && (code === 'NO_CERTIFICATE' || code === 'NOT_REQUESTED') ? ANONYMOUS : presented;
  }

  #conclude(decision: Decision, raw: NodeRequest, request: Request): Decision {
    if (!decision.ok) return this.#refused(decision, raw, request);
    raw.peer = decision.peer;
    return decision;
  }

  #refused(refusal: Refusal, raw: NodeRequest | undefined, request: Request): Refusal {
    const onRefuse = this.#onRefuse;
    if (onRefuse) {
      new Promise((resolve) => resolve(onRefuse(refusal, request))).catch((error) =>
        this.#warnOnce('HOOK_FAILED', internalError('onRefuse', error).message),
      );
    } else if (refusal.code === 'INTERNAL_ERROR') this.#warnOnce(refusal.code, refusal.message);
    // Node 22.12 throws at an answer on a stream that its client has closed, but not on a destroyed one.
    const stream = (raw as Partial<Http2ServerRequest> | undefined)?.stream;
    if (stream?.closed) stream.destroy();
    return refusal;
  }

  /** For mistakes of the server's author. Once, so that clients cannot fill the log. */
  #warnOnce(code: string, message: string): void {
    if (this.#warned.has(code)) return;
    this.#warned.add(code);
    process.emitWarning(message, { type: 'CertpathWarning', code: `CERTPATH_${code}` });
  }
}
