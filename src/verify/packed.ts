// The commonest outcome by far is a plain acceptance. The addon gives it as numbers in one short string,
// with the chain as places in the call and in the store, because arrays and copies of certificates would
// be much of a call's cost on the event loop. `Pack` in native/verify/outcome_values.cc writes it.
import type { Binary, Outcome } from '../native/declarations.js';
import type { TrustStore } from './trust-store.js';

const BIAS = 2 ** 51;

const uint32At = (packed: string, at: number): number =>
  packed.charCodeAt(at) * 0x10000 + packed.charCodeAt(at + 1);
const timeAt = (packed: string, at: number): number =>
  uint32At(packed, at) * 2 ** 32 + uint32At(packed, at + 2) - BIAS;

export function unpack(
  outcome: Outcome | string,
  certificates: readonly Binary[],
  store: TrustStore,
): Outcome {
  if (typeof outcome !== 'string') return outcome;
  const chain = new Array<Binary>((outcome.length - 10) / 2);
  for (let depth = 0; depth < chain.length; depth++) {
    const place = uint32At(outcome, 10 + 2 * depth);
    chain[depth] = place & 1 ? store.certificateAt(place >>> 1) : (certificates[place >>> 1] as Binary);
  }
  return [1, chain, uint32At(outcome, 0), timeAt(outcome, 2), timeAt(outcome, 6)];
}
