import type { Call } from '../route.js';
import { queryOf, show, viewerOf } from './answer.js';
import { single } from './form.js';
import { PATHS } from './links.js';
import { neighboursOf, PAGE_SIZE } from './paging.js';
import { auditView } from './views/audit.js';

export async function showAudit(call: Call): Promise<Response> {
  const query = queryOf(call);
  const page = await call.delegate.audit({
    newestFirst: true,
    limit: PAGE_SIZE,
    after: single(query, 'after'),
  });
  return show(call, auditView(viewerOf(call), page.items, neighboursOf(call.base, PATHS.audit, query, page)));
}
