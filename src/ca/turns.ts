import { setImmediate as breathe } from 'node:timers/promises';

const MILLISECONDS_AT_A_TIME = 5;

/** Like `forEach`, but with pauses: a batch can have 100,000 names, and OCSP must not wait for them. */
export async function inTurns<Item>(
  items: readonly Item[],
  signal: AbortSignal | undefined,
  each: (item: Item, index: number) => void,
): Promise<void> {
  let started = performance.now();
  for (const [index, item] of items.entries()) {
    each(item, index);
    if (performance.now() - started <= MILLISECONDS_AT_A_TIME) continue;
    await breathe();
    signal?.throwIfAborted();
    started = performance.now();
  }
}
