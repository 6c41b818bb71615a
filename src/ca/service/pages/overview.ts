import type { Family } from '../../templates/index.js';
import type { Call } from '../call.js';
import { show, viewerOf } from './answer.js';
import { mayAudit } from './views/layout.js';
import { grantOverview, wholeOverview } from './views/overview.js';
import { familiesView, operationsView } from './views/templates.js';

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

export const familyOf = ({ delegate, context }: Call): Family =>
  delegate.family(context.req.param('family') ?? '');

export const listFamilies = (call: Call): Response =>
  show(call, familiesView(viewerOf(call), [...call.delegate.families.values()]));

export const viewOperations = (call: Call): Response =>
  show(call, operationsView(viewerOf(call), familyOf(call)));
