// A question about certificates, as ranges of the indexes. Those are ordered by expiry within each kind and state.
import type { Position, Query, Statistics, StatisticsQuery } from './store.js';

export const FAR = Number.MAX_SAFE_INTEGER;

/** The hits lie before `end`, and expire at `earliest` or later. */
export function searchRange(query: Query): { states: number[]; earliest: number; end: Position } {
  const { now, status, after } = query;
  const before = Math.min(query.expiresBefore ?? FAR, status === 'expired' ? now : FAR);
  return {
    states: status === undefined ? [0, 1] : [status === 'revoked' ? 1 : 0],
    earliest: Math.max((query.expiresAfter ?? -FAR) + 1, status === 'valid' ? now : -FAR),
    end: after && after[0] < before ? after : [before, 0],
  };
}

export const countedRanges = ({
  now,
  edges,
}: StatisticsQuery): [revoked: number, from: number, before: number][] => [
  [0, now, FAR],
  [1, -FAR, FAR],
  [0, -FAR, now],
  ...edges
    .slice(1)
    .map((before, index): [number, number, number] => [0, Math.max(edges[index] ?? now, now), before]),
];

/** From a count for each of the `countedRanges`. */
export const statisticsFrom = ([
  valid = 0,
  revoked = 0,
  expired = 0,
  ...expiring
]: readonly number[]): Statistics => ({
  valid,
  revoked,
  expired,
  expiring,
});
