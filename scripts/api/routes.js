// The service's routes, and who may call each. The JSON bodies are among the client's types.
import { ROUTES } from '../../dist/ca/service/app.js';
import { ROUTES as PUBLIC_ROUTES } from '../../dist/ca/service/public/handler.js';

export function routesReport() {
  const rows = [
    ...ROUTES.map(({ method, path, access, page }) => [
      path,
      method,
      `${[access].flat().join(', ')}${page ? ' (page)' : ''}`,
    ]),
    ...PUBLIC_ROUTES.flatMap(({ label, methods }) =>
      methods.map((method) => [label, method, 'anyone (also on the public port)']),
    ),
  ];
  return rows
    .sort()
    .map(([path, method, access]) => `${method.padEnd(5)}${path}  ${access}`)
    .join('\n');
}
