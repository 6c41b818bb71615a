// What happens around every route: access, errors, the log and the metrics.
import { type Context, Hono } from 'hono';
import { apiRoutes } from './api/routes.js';
import type { Route } from './call.js';
import { type Bindings, Call, type Shared } from './call.js';
import { HttpError, problemHeaders, problemOf } from './http/problem.js';
import { causeOf } from './log.js';
import { errorPage, pageRoutes } from './pages/index.js';

export const ROUTES: readonly Route[] = [...apiRoutes, ...pageRoutes];

type Environment = { Bindings: Bindings };

async function refusalOf(call: Call, route: Route, error: unknown): Promise<Response> {
  const { context, base } = call;
  const problem = problemOf(error);
  const { 'content-type': type = '', ...headers } = problemHeaders(error);
  for (const [name, value] of Object.entries(headers)) context.env.outgoing.setHeader(name, value);
  if (!route.page || !call.wantsPage)
    return new Response(JSON.stringify(problem), {
      status: problem.status,
      headers: { 'content-type': type },
    });
  if (problem.code !== 'NO_CREDENTIALS') return errorPage(call, problem);
  const { pathname, search } = new URL(context.req.url);
  const next = route.method === 'GET' ? `?next=${encodeURIComponent(pathname + search)}` : '';
  return context.redirect(`${base}/ca/sign-in${next}`, 303);
}

async function answer(route: Route, context: Context<Environment>, shared: Shared): Promise<Response> {
  const started = performance.now();
  const call = new Call(context, shared);
  const address = context.env.incoming.socket.remoteAddress;
  let response: Response;
  let cause: string | undefined;
  try {
    await call.admit(route);
    response = await route.handle(call);
  } catch (error) {
    const { code, status } = problemOf(error);
    call.refusal = code;
    // A client's own fault is not quoted: it may have put a token where a name belongs.
    if (status >= 500) cause = causeOf(error);
    response = await refusalOf(call, route, error);
  }
  const { status } = response;
  const milliseconds = performance.now() - started;
  shared.metrics.count(route.path, status, milliseconds / 1000);
  shared.settings.log(status >= 500 ? 'error' : status >= 400 ? 'warn' : 'info', 'request', {
    method: context.req.method,
    route: route.path,
    status,
    milliseconds: Math.round(milliseconds),
    address,
    grant: call.grant?.id,
    code: call.refusal,
    cause,
  });
  return response;
}

const refusing = (path: string, error: HttpError): Route => ({
  method: 'GET',
  path,
  access: 'anyone',
  page: true,
  handle() {
    throw error;
  },
});

export function newApp(shared: Shared): Hono<Environment> {
  const { base } = shared.settings;
  const app = new Hono<Environment>();
  for (const route of ROUTES)
    app.on(route.method, base + route.path, (context) => answer(route, context, shared));
  for (const path of new Set(ROUTES.map((route) => route.path))) {
    const methods = ROUTES.filter((route) => route.path === path).map(({ method }) => method);
    const allow = methods.join(', ').replace('GET', 'GET, HEAD');
    const error = new HttpError(405, 'WRONG_METHOD', `This address takes ${allow}.`, { headers: { allow } });
    app.all(base + path, (context) => answer(refusing(path, error), context, shared));
  }
  const unknown = new HttpError(
    404,
    'NO_SUCH_ROUTE',
    `There is nothing here. ${base}/ca/openapi.json lists the routes.`,
  );
  app.notFound((context) => answer(refusing('unknown', unknown), context, shared));
  app.onError((error) => {
    throw error;
  });
  return app;
}
