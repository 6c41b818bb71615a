import { dateOf } from '../x509/fields.js';
import type { Parts } from './parts.js';
import { DAY, nowInSeconds } from './time.js';

/** The service renews these by itself, so to count them would only raise false alarms. */
export const SERVICE_FAMILY = 'certpath-service';
const WEEKS = 13;

export interface Statistics {
  readonly valid: number;
  readonly revoked: number;
  readonly expired: number;
  /** The valid ones that expire in each of the coming weeks. */
  readonly expiring: readonly { readonly from: Date; readonly until: Date; readonly count: number }[];
}

export async function statistics({ store }: Parts): Promise<Statistics> {
  const now = nowInSeconds();
  const edge = (week: number): number => now + week * 7 * DAY;
  const edges = Array.from({ length: WEEKS + 1 }, (_, week) => edge(week));
  const { expiring, ...counts } = await store.statistics({ now, edges, without: SERVICE_FAMILY });
  return {
    ...counts,
    expiring: expiring.map((count, week) => ({
      from: dateOf(edge(week)),
      until: dateOf(edge(week + 1)),
      count,
    })),
  };
}
