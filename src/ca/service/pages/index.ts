import type { Problem } from '../http/problem.js';
import type { Call, Route } from '../route.js';

export const pageRoutes: readonly Route[] = [];

export function errorPage(_call: Call, { detail, status }: Problem): Response {
  return new Response(detail, { status });
}
