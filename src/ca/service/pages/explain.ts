import type { Call } from '../call.js';
import { show, showRefusal, viewerOf } from './answer.js';
import { refuseOthers, required, single } from './form.js';
import { withoutKeys } from './pasted-keys.js';
import { explainView } from './views/explain.js';

export const explainForm = (call: Call): Response =>
  show(call, explainView(viewerOf(call), new URLSearchParams(), {}));

export async function explainChain(call: Call): Promise<Response> {
  const form = await call.form();
  const viewer = viewerOf(call);
  const { typed, withheld } = withoutKeys(form);
  try {
    refuseOthers(form, 'chain', 'purpose', 'hostname');
    const { explanation } = await call.delegate.verify({
      chain: required(form, 'chain'),
      purpose: single(form, 'purpose'),
      hostname: single(typed, 'hostname')?.trim() || undefined,
    });
    return show(call, explainView(viewer, typed, { explanation, withheld }));
  } catch (error) {
    return showRefusal(call, error, (fault) => explainView(viewer, typed, { fault, withheld }));
  }
}
