import type { Call } from '../route.js';
import { show, viewerOf } from './answer.js';
import { mayAudit } from './views/layout.js';
import { grantOverview, wholeOverview } from './views/overview.js';

const OWN_CERTIFICATES = 10;

export async function showOverview(call: Call): Promise<Response> {
  const { delegate } = call;
  const viewer = viewerOf(call);
  const issuers = await delegate.issuers();
  if (mayAudit(viewer))
    return show(call, wholeOverview(viewer, await delegate.statistics(), issuers, new Date()));
  const rights = { families: [...delegate.families.keys()], names: delegate.grant.names };
  const own = await delegate.search({ status: 'valid', limit: OWN_CERTIFICATES });
  return show(call, grantOverview(viewer, rights, own, issuers, new Date()));
}
