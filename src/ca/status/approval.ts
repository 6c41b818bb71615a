import { functionOption } from '../../base/options.js';
import type { Unapproved } from '../store/changes.js';
import type { Guarded } from '../types.js';
import { nowInSeconds } from '../values/time.js';
import { recordOf } from './records.js';

type Victim = Unapproved['certificates'][number];

/**
 * The caller's rule cannot run inside the store's transaction. So the store is told what has been
 * approved, and changes nothing if it finds more to revoke; then the rule is asked about those.
 */
export async function withApproval<Result extends { readonly outcome: string }>(
  { mayRevoke }: Guarded,
  attempt: (approved: readonly string[] | undefined) => Promise<Result | Unapproved>,
  refusal: (victim: Victim) => Error,
): Promise<Result> {
  const approved: string[] = [];
  const guard = functionOption('mayRevoke', mayRevoke);
  for (;;) {
    const result = await attempt(guard && approved);
    if (result.outcome !== 'unapproved') return result as Result;
    for (const victim of (result as Unapproved).certificates) {
      if ((await guard?.(recordOf(victim, nowInSeconds()))) !== true) throw refusal(victim);
      approved.push(victim.serial);
    }
  }
}
