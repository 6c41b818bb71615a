import type { IncomingMessage, ServerResponse } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import { errorWith } from '../../base/errors.js';
import { CertificateAuthority } from '../authority.js';
import { checkOptions } from '../values/arguments.js';
import { newApp } from './app.js';
import { Callers } from './auth/callers.js';
import { HttpError, sendProblem } from './http/problem.js';
import { causeOf } from './log.js';
import { Metrics } from './metrics.js';
import { publicRoutes } from './public/handler.js';
import { readSettings, type ServiceOptions, type Settings, SHARED_OPTIONS } from './settings.js';

/** For `node:http`, `node:https`, Express and Connect. A request that is not its own goes to `next`, or gets 404. */
export type Handler = (request: IncomingMessage, response: ServerResponse, next?: () => void) => void;

export interface Service {
  /** Everything under `/ca/`. Tokens and keys cross it, so serve it over TLS. */
  readonly handler: Handler;
  /** Only the CRLs, OCSP and the chain, which need neither credentials nor TLS. */
  readonly publicHandler: Handler;
}

const SECURITY_HEADERS = Object.entries({
  'content-security-policy':
    "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
  // Not no-referrer, with which a browser sends "Origin: null" from our own forms.
  'referrer-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'cross-origin-opener-policy': 'same-origin',
});

const ELSEWHERE = new HttpError(404, 'NO_SUCH_ROUTE', 'There is nothing here.');
const MALFORMED = new HttpError(
  400,
  'MALFORMED_REQUEST',
  "The request's address or Host header cannot be read.",
);

/** Express and Connect cut the mount point off `url`. A proxy may get an absolute one. */
function urlOf({ url = '/', originalUrl = url }: IncomingMessage & { originalUrl?: string }): string {
  return originalUrl.startsWith('/') ? originalUrl : originalUrl.replace(/^https?:\/\/[^/]*/i, '');
}

export async function serviceWith(authority: CertificateAuthority, settings: Settings): Promise<Service> {
  if (!(authority instanceof CertificateAuthority))
    throw errorWith('INVALID_ARGUMENT', 'The service needs the result of await CertificateAuthority.open().');
  const { base, log } = settings;
  const metrics = new Metrics();
  const callers = new Callers(authority, await authority.issuers(), settings);
  const app = newApp({ authority, settings, callers, metrics });

  let lastLogged = 0;
  const answersPublicly = publicRoutes(authority, {
    clientTimeout: settings.limits.clientTimeout,
    onAnswer(route, status, error) {
      metrics.count(route, status);
      // Strangers set the pace here, so only failures are logged, and one a second.
      if (status < 500 || Math.abs(Date.now() - lastLogged) < 1000) return;
      lastLogged = Date.now();
      log('error', 'request', { route, status, cause: causeOf(error) });
    },
  });
  const isPublic = (request: IncomingMessage, response: ServerResponse, url: string): boolean =>
    url.startsWith(base) && answersPublicly(request, response, url.slice(base.length));

  function route(request: IncomingMessage, response: ServerResponse): void {
    let reached = false;
    const listener = getRequestListener(
      (given, bindings) => {
        reached = true;
        return app.fetch(given, bindings);
      },
      {
        // The application that mounts us keeps its own Request and Response.
        overrideGlobalObjects: false,
        errorHandler(error) {
          if (reached) log('error', 'request', { status: 500, cause: causeOf(error) });
          sendProblem(response, reached ? error : MALFORMED);
        },
      },
    );
    listener(request, response).catch(() => response.destroy());
  }

  return {
    handler(request, response, next = () => sendProblem(response, ELSEWHERE)) {
      const url = urlOf(request);
      if (isPublic(request, response, url)) return;
      if (/^\/ca(\?|$)/.test(url.slice(base.length)) && url.startsWith(base))
        response.writeHead(308, { location: `${base}/ca/` }).end();
      else if (url.startsWith(`${base}/ca/`)) {
        request.url = url;
        for (const [name, value] of SECURITY_HEADERS) response.setHeader(name, value);
        route(request, response);
      } else next();
    },
    publicHandler(request, response, next = () => sendProblem(response, ELSEWHERE)) {
      if (!isPublic(request, response, urlOf(request))) next();
    },
  };
}

/** The authority stays yours to close. */
export async function createService(
  authority: CertificateAuthority,
  options: ServiceOptions = {},
): Promise<Service> {
  checkOptions(options, 'createService()', ...SHARED_OPTIONS, 'basePath');
  return serviceWith(authority, readSettings(options));
}
