import type { Family } from '../../templates/index.js';
import type { Call } from '../route.js';
import { show, viewerOf } from './answer.js';
import { familiesView, operationsView } from './views/templates.js';

export const familyOf = ({ delegate, context }: Call): Family =>
  delegate.family(context.req.param('family') ?? '');

export const listFamilies = (call: Call): Response =>
  show(call, familiesView(viewerOf(call), [...call.delegate.families.values()]));

export const viewOperations = (call: Call): Response =>
  show(call, operationsView(viewerOf(call), familyOf(call)));
