import { setImmediate } from 'node:timers/promises';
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
import { readCsr } from './csr.js';

/** A batch is held in memory, and holds the store's lock while it is written. */
const MOST_REQUESTS = 100_000;

/** A batch can have 100,000 names, and OCSP must not wait for them. */
const MILLISECONDS_AT_A_TIME = 5;

/** A request that has passed every check that needs no CA. */
export interface Order {
  readonly plan: Plan;
  /** The type of a key to make, or the CSR's. */
  readonly key: KeyType | Buffer;
  readonly keyUsage: number[];
}

function orderOf(plan: Plan, request: unknown): Order {
  // JSON has no undefined.
  const csr = (request as { csr?: unknown }).csr ?? undefined;
  if (csr === undefined) {
    const key = plan.keyType ?? 'p256';
    return { plan, key, keyUsage: keyUsageBits(plan, algorithmOf(key)) };
  }
  const { publicKey, algorithm } = readCsr(csr, plan.index);
  return { plan, key: publicKey, keyUsage: keyUsageBits(plan, algorithm) };
}

export async function readOrders(
  family: Family,
  requests: unknown,
  signal: AbortSignal | undefined,
  authorize?: (plan: Plan) => void,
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
  let started = performance.now();
  for (const [index, request] of [...requests].entries()) {
    const plan = planRequest(family, request, index);
    authorize?.(plan);
    const order = orderOf(plan, request);
    const { collisionKey } = plan;
    const rival = collisionKey === undefined ? undefined : claimed.get(collisionKey);
    if (rival !== undefined) {
      const problem = `It collides with requests[${rival}], and would revoke it at once. Leave one of them out.`;
      throw new RequestError(index, collisionField(family, plan), problem);
    }
    if (collisionKey !== undefined) claimed.set(collisionKey, index);
    orders.push(order);
    if (performance.now() - started <= MILLISECONDS_AT_A_TIME) continue;
    await setImmediate();
    signal?.throwIfAborted();
    started = performance.now();
  }
  return orders;
}
