import { errorWith } from '../../base/errors.js';
import { describe } from '../../base/options.js';
import type { KeyType } from '../../native/issue-declarations.js';
import {
  algorithmOf,
  collisionField,
  type Family,
  keyUsageBits,
  type Plan,
  planRequest,
  RequestError,
} from '../templates/index.js';
import { inTurns } from '../turns.js';
import { readCsr } from './csr.js';

/** A batch is held in memory, and holds the store's lock while it is written. */
const MOST_REQUESTS = 100_000;

/** A request that has passed every check that needs no CA. */
export interface Order {
  readonly plan: Plan;
  /** The type of a key to make, or the CSR's. */
  readonly key: KeyType | Buffer;
  readonly keyUsage: number[];
}

function orderOf(family: Family, request: unknown, index: number): Order {
  const plan = planRequest(family, request, index);
  // JSON has no undefined.
  const csr = (request as { csr?: unknown }).csr ?? undefined;
  if (csr === undefined) {
    const key = plan.keyType ?? 'p256';
    return { plan, key, keyUsage: keyUsageBits(plan, algorithmOf(key)) };
  }
  const { publicKey, algorithm } = readCsr(csr, index);
  return { plan, key: publicKey, keyUsage: keyUsageBits(plan, algorithm) };
}

export async function readOrders(
  family: Family,
  requests: unknown,
  signal: AbortSignal | undefined,
): Promise<Order[]> {
  if (!Array.isArray(requests))
    throw errorWith('INVALID_ARGUMENT', `requests must be an array, not ${describe(requests)}.`);
  if (requests.length > MOST_REQUESTS) {
    throw errorWith(
      'TOO_MANY_REQUESTS',
      `There are ${requests.length} requests, and the limit is ${MOST_REQUESTS} to a call.`,
    );
  }
  const orders: Order[] = [];
  const claimed = new Map<string, number>();
  await inTurns([...requests], signal, (request, index) => {
    const order = orderOf(family, request, index);
    const { collisionKey } = order.plan;
    const rival = collisionKey === undefined ? undefined : claimed.get(collisionKey);
    if (rival !== undefined) {
      const problem = `It collides with requests[${rival}], and would revoke it at once. Leave one of them out.`;
      throw new RequestError(index, collisionField(family, order.plan), problem);
    }
    if (collisionKey !== undefined) claimed.set(collisionKey, index);
    orders.push(order);
  });
  return orders;
}
