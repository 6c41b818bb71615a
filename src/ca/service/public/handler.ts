// What anyone may fetch. It is plain node:http, because OCSP is the service's one hot path.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { hasCode } from '../../../base/errors.js';
import type { CertificateAuthority } from '../../authority.js';
import { HttpError, problemOf, sendProblem } from '../http/problem.js';
import { bundleEdition, chainEdition, crlEdition } from './files.js';
import { ocspByGet, ocspByPost } from './ocsp.js';
import { cacheableReply, type Reply } from './reply.js';

export interface PublicOptions {
  /** The milliseconds that a body may take. */
  readonly clientTimeout: number;
  /** Called once for each request that was taken. `error` is the true cause, which the client is not told. */
  onAnswer(route: string, status: number, error?: unknown): void;
}

interface PublicRoute {
  readonly label: string;
  readonly pattern: RegExp;
  readonly methods: readonly string[];
  /** `part` is the pattern's group. */
  reply(
    authority: CertificateAuthority,
    request: IncomingMessage,
    part: string | undefined,
    timeout: number,
  ): Promise<Reply>;
}

const READING = ['GET', 'HEAD'];

const crlReply: PublicRoute['reply'] = async (authority, request, issuer) =>
  cacheableReply(request, await crlEdition(authority, issuer));

export const ROUTES: readonly PublicRoute[] = [
  {
    label: '/ca/ocsp',
    pattern: /^\/ca\/ocsp(?:\/([^?]*))?(?:\?|$)/,
    methods: [...READING, 'POST'],
    reply: (authority, request, encoded, timeout) =>
      request.method === 'POST'
        ? ocspByPost(authority, request, timeout)
        : ocspByGet(authority, request, encoded ?? ''),
  },
  { label: '/ca/crl', pattern: /^\/ca\/crl(?:\?|$)/, methods: READING, reply: crlReply },
  { label: '/ca/crl/:issuer', pattern: /^\/ca\/crl\/([^/?]+)(?:\?|$)/, methods: READING, reply: crlReply },
  {
    label: '/ca/crls',
    pattern: /^\/ca\/crls(?:\?|$)/,
    methods: READING,
    reply: async (authority, request) => cacheableReply(request, await bundleEdition(authority)),
  },
  {
    label: '/ca/chain.pem',
    pattern: /^\/ca\/chain\.pem(?:\?|$)/,
    methods: READING,
    reply: async (authority, request) => cacheableReply(request, await chainEdition(authority)),
  },
];

/** Nothing but an issuer's id can be the client's fault here. The authority's words on any other may name files. */
function forStrangers(error: unknown): unknown {
  if (hasCode(error, 'NOT_FOUND')) return new HttpError(404, 'NOT_FOUND', 'This CA has no such issuer.');
  return error instanceof HttpError || problemOf(error).status >= 500 ? error : new Error('Withheld.');
}

/** The function gives false, and touches nothing, for a path that is not one of these routes. */
export function publicRoutes(
  authority: CertificateAuthority,
  options: PublicOptions,
): (request: IncomingMessage, response: ServerResponse, path: string) => boolean {
  function refuse(route: PublicRoute, response: ServerResponse, error: unknown): void {
    const refusal = forStrangers(error);
    sendProblem(response, refusal);
    options.onAnswer(route.label, problemOf(refusal).status, error);
  }

  function send(route: PublicRoute, response: ServerResponse, { status, headers, body }: Reply): void {
    // An application that mounts the handler may have answered by now, on a time-out of its own.
    if (!response.headersSent) response.writeHead(status, headers).end(body);
    options.onAnswer(route.label, response.statusCode);
  }

  return (request, response, path) => {
    for (const route of ROUTES) {
      const match = route.pattern.exec(path);
      if (!match) continue;
      if (route.methods.includes(request.method ?? '')) {
        route.reply(authority, request, match[1], options.clientTimeout).then(
          (reply) => send(route, response, reply),
          (error) => refuse(route, response, error),
        );
      } else {
        const allowed = route.methods.join(', ');
        const more = { headers: { Allow: allowed } };
        refuse(route, response, new HttpError(405, 'WRONG_METHOD', `Use one of ${allowed}.`, more));
      }
      return true;
    }
    return false;
  };
}
