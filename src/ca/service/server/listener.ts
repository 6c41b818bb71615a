// One listening server: its limits on slow clients, and its orderly end.
import { once } from 'node:events';
import { type Server, type ServerOptions, type ServerResponse, STATUS_CODES } from 'node:http';
import { type AddressInfo, isIP, Server as NetServer, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorWith } from '../../../base/errors.js';
import { HttpError, problemOf } from '../http/problem.js';
import { causeOf } from '../log.js';
import type { Handler } from '../service.js';
import type { Settings } from '../settings.js';

/** Under the 30 seconds that Kubernetes gives before it kills. */
const DRAIN_TIMEOUT = 25_000;
/** For a request that is on its way when the server stops. */
const GRACE = 250;

export function timeoutsOf(clientTimeout: number): ServerOptions {
  return {
    headersTimeout: clientTimeout,
    // A body that is read has a timer of its own. This ends one that was refused and is still being sent.
    requestTimeout: 2 * clientTimeout + 1000,
    connectionsCheckingInterval: Math.ceil(Math.min(1000, clientTimeout / 4)),
  };
}

function refusalOf({ code }: NodeJS.ErrnoException, clientTimeout: number): HttpError {
  if (code === 'ERR_HTTP_REQUEST_TIMEOUT')
    return new HttpError(
      408,
      'TOO_SLOW',
      `The request did not arrive within ${clientTimeout / 1000} seconds.`,
    );
  if (code === 'HPE_HEADER_OVERFLOW')
    return new HttpError(431, 'HEADERS_TOO_LARGE', "The request's address and headers are too long.");
  return new HttpError(400, 'MALFORMED_REQUEST', 'The request is not HTTP/1.1.');
}

/** Only the last answer may close the connection: those behind it would be lost. */
function closeAfter(queue: Iterable<ServerResponse>): void {
  const last = [...queue].at(-1);
  if (last && !last.headersSent) last.setHeader('connection', 'close');
}

export class Listener {
  readonly #server: Server;
  readonly #settings: Settings;
  readonly #sockets = new Set<Socket>();
  /** By connection, oldest first. An answer that waits behind another is never told that it has closed. */
  readonly #answering = new Map<Duplex, Set<ServerResponse>>();
  #stopping = false;

  constructor(server: Server, handler: Handler, settings: Settings) {
    this.#server = server;
    this.#settings = settings;
    const { clientTimeout } = settings.limits;
    server.timeout = 3 * clientTimeout;
    server.on('connection', (socket: Socket) => {
      this.#sockets.add(socket);
      socket.once('close', () => this.#sockets.delete(socket));
    });
    server.on('request', (request, response) => {
      const queue = this.#queueOf(request.socket).add(response);
      response.on('close', () => queue.delete(response));
      // Silence is the client's fault only once there is an answer for it to read.
      response.on('timeout', () => response.headersSent && response.destroy());
      if (this.#stopping) response.setHeader('connection', 'close');
      handler(request, response);
    });
    server.on('clientError', (error, socket) => this.#refuse(socket, refusalOf(error, clientTimeout)));
  }

  /** Gives the origin at which it listens. */
  async listen(scheme: 'http' | 'https', host: string, port: number): Promise<string> {
    await once(this.#server.listen(port, host), 'listening').catch((cause: NodeJS.ErrnoException) => {
      const why = cause.code === 'EADDRINUSE' ? 'it is in use' : cause.message;
      throw errorWith('LISTEN_FAILED', `Cannot listen on port ${port} of ${host}: ${why}.`, { cause });
    });
    // Such as running out of file descriptors, which passes.
    this.#server.on('error', (error) => this.#settings.log('error', 'accept', { cause: causeOf(error) }));
    const bound = this.#server.address() as AddressInfo;
    return `${scheme}://${isIP(host) === 6 ? `[${host}]` : host}:${bound.port}`;
  }

  /** Takes no new connection, and lets the requests in flight finish. */
  async close(): Promise<void> {
    this.#stopping = true;
    for (const queue of this.#answering.values()) closeAfter(queue);
    // HTTP's own close() takes a connection whose answer is still being sent for an idle one, and cuts it.
    const closed = new Promise((resolve) => NetServer.prototype.close.call(this.#server, resolve));
    const deadline = performance.now() + DRAIN_TIMEOUT;
    while (this.#sockets.size > 0 && performance.now() < deadline) {
      await Promise.race([closed, sleep(GRACE)]);
      if (this.#inFlight === 0) break;
    }
    if (this.#inFlight > 0) this.#settings.log('warn', 'requests cut off', { count: this.#inFlight });
    for (const socket of this.#sockets) socket.destroy();
    await closed;
    // It ends the timer that looks for slow clients.
    this.#server.close();
  }

  get #inFlight(): number {
    return [...this.#answering.values()].reduce((sum, { size }) => sum + size, 0);
  }

  #queueOf(socket: Duplex): Set<ServerResponse> {
    const known = this.#answering.get(socket);
    if (known) return known;
    const queue = new Set<ServerResponse>();
    if (!socket.destroyed) this.#answering.set(socket, queue);
    socket.once('close', () => this.#answering.delete(socket));
    return queue;
  }

  #refuse(socket: Duplex, refusal: HttpError): void {
    const queue = [...(this.#answering.get(socket) ?? [])];
    // The fault is in what came after a whole request. That one may have issued already, so it gets its answer.
    const last = queue.findLast(({ req }) => req.method === 'POST' && req.readableEnded);
    if (last && socket.writable) {
      closeAfter([last]);
      return;
    }
    if (socket.writable && !queue.some(({ headersSent }) => headersSent)) {
      const body = JSON.stringify(problemOf(refusal));
      socket.write(
        `HTTP/1.1 ${refusal.status} ${STATUS_CODES[refusal.status]}\r\nconnection: close\r\n` +
          `content-type: application/problem+json\r\ncontent-length: ${body.length}\r\n\r\n${body}`,
      );
    }
    socket.destroy();
  }
}
