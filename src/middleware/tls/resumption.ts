// A resumed session has the client's certificate without its intermediates, and may have begun on a
// connection that no middleware saw. So each full handshake stays within reach while its connection
// is open, and its chain is read as it closes, unless every verifier has judged it by then.
//
// A chain that a verifier accepts joins that verifier's known issuers, where no stranger can add or
// evict anything. Every chain that is read is also kept under its leaf, for a verifier or a root that
// comes later. Only the leaf's holder can write that entry or be offered it, but anyone can evict it.
import type { Binary } from '../../native/declarations.js';
import { listeningIssuers } from '../known-issuers.js';
import { blamesLeaf, type Offer, type Presented } from '../presented.js';
import { offersByLeaf } from './sent-chain.js';

const open = new Map<Binary, Presented>();
const closed = offersByLeaf();

export function noteOpened(handshake: Presented): void {
  open.set(handshake.leaf, handshake);
}

/** Must be called while the connection can still show its chain. */
export function noteClosing(handshake: Presented): void {
  const { leaf } = handshake;
  if (open.get(leaf) === handshake) open.delete(leaf);
  const listening = listeningIssuers();
  let waiting = listening.filter(({ judged }) => !judged.has(handshake));
  // Reading the chain costs a third of a handshake, and a path that one verifier has accepted may serve the others.
  const accepted = listening.map(({ judged }) => judged.get(handshake)).find((offer) => offer);
  if (accepted) waiting = waiting.filter((issuers) => issuers.learn(leaf, accepted));
  if (waiting.length === 0 && listening.length > 0) return;
  // Whether there is no reason to pay for certificates that were sent out of order.
  let settled = listening.length === 0 || Boolean(accepted);
  for (const offer of handshake.offers([], () => settled)) {
    closed.set(leaf, offer);
    waiting = waiting.filter((issuers) => {
      const rejection = issuers.learn(leaf, offer);
      settled ||= !rejection || blamesLeaf(rejection);
      return rejection;
    });
  }
}

/** What the holder of `leaf` sent in its full handshakes. */
export function* sentEarlier(leaf: Binary, isHopeless: () => boolean): Iterable<Offer> {
  yield* open.get(leaf)?.offers([], isHopeless) ?? [];
  const offer = closed.get(leaf);
  if (offer) yield offer;
}
