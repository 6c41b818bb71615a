import type { Page } from '../../types.js';
import { link } from './links.js';
import type { Neighbours } from './views/parts.js';

export const PAGE_SIZE = 50;

/** A cursor only goes forward, so the way back is the browser's or the first page. */
export function neighboursOf(
  base: string,
  path: string,
  query: URLSearchParams,
  { next }: Page<unknown>,
): Neighbours {
  const { after, ...filters } = Object.fromEntries(query);
  return {
    first: after ? link(base, path, filters) : undefined,
    next: next && link(base, path, { ...filters, after: next }),
  };
}
