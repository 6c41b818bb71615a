import type { LRUCache } from 'lru-cache';

let library: typeof import('lru-cache') | undefined;

/** A cache that is bounded by weight. lru-cache brings in all of perf_hooks, so it loads at first use. */
export function weighedCache<Value extends object>(
  maxSize: number,
  sizeCalculation: (value: Value) => number,
): LRUCache<number, Value> {
  library ??= process.getBuiltinModule('node:module').createRequire(import.meta.url)(
    'lru-cache',
  ) as typeof import('lru-cache');
  return new library.LRUCache({ maxSize, sizeCalculation });
}
