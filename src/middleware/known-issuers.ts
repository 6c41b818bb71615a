// The intermediates of accepted chains, for peers that cannot show theirs: a resumed session keeps
// only the leaf, and nginx forwards no more. They are hints, and libcrypto checks them like any others.
import { LRUCache } from 'lru-cache';
import { childrenOf, type Element, elementAt, Tag } from '../input/der.js';
import { fromBinary, toBinary } from '../native/binary.js';
import type { Binary } from '../native/declarations.js';
import type { Accepted, Rejected } from '../verify/result.js';
import type { Verifier } from '../verify/verifier.js';
import { parsedCertificate } from '../x509/certificate.js';
import { type Offer, type Presented, sameOffer } from './presented.js';

const MOST_BYTES = 4 * 2 ** 20;
/** A CA has more than one path when it is cross-signed or has been renewed. */
const PATHS_PER_ISSUER = 4;

/** Each costs a closing connection one verification at most. */
const MOST_LISTENING = 16;

const EXTENSIONS = 0xa3;
const AUTHORITY_KEY_ID = '\x06\x03\x55\x1d\x23';

/** The leaf's issuer name and authority key identifier, as they are encoded. Any bytes give some key. */
export function issuerKeyOf(leaf: Binary): string {
  const bytes = fromBinary(leaf);
  const inside = (parent: Element | undefined, most: number): Element[] =>
    parent ? childrenOf(bytes, parent, most) : [];
  const fields = inside(inside(elementAt(bytes, 0), 1)[0], 10);
  const issuer = fields[fields[0]?.tag === Tag.Context0 ? 3 : 2];
  const [extensions] = inside(
    fields.find(({ tag }) => tag === EXTENSIONS),
    1,
  );
  const keyId = inside(extensions, 64).find(({ contentStart }) =>
    leaf.startsWith(AUTHORITY_KEY_ID, contentStart),
  );
  return [issuer, keyId].map((part) => (part ? bytes.toString('latin1', part.start, part.end) : '')).join('');
}

/** Weak, so that a verifier which the program has dropped is freed with its CRLs. The latest is last. */
const listening = new Set<WeakRef<KnownIssuers>>();

export function listeningIssuers(): KnownIssuers[] {
  return [...listening].flatMap((reference) => reference.deref() ?? []);
}

export class KnownIssuers {
  /** For each peer that the verifier was asked about: the offer that it accepted, or false. */
  readonly judged = new WeakMap<Presented, Offer | false>();
  readonly #verifier: Verifier;
  readonly #reference = new WeakRef(this);
  readonly #paths = new LRUCache<string, readonly Offer[]>({
    maxSize: MOST_BYTES,
    sizeCalculation: (paths, key) =>
      paths.flat().reduce((sum, bytes) => sum + bytes.length, key.length + 256),
  });

  constructor(verifier: Verifier) {
    this.#verifier = verifier;
  }

  listen(): void {
    listening.delete(this.#reference);
    listening.add(this.#reference);
    for (const oldest of listening) if (listening.size > MOST_LISTENING) listening.delete(oldest);
  }

  /**
   * Remembers the path in `offer`, or gives the reason not to. It runs on the event loop: a queue could
   * be filled by strangers, or be overtaken by the client's next connection.
   */
  learn(leaf: Binary, offer: Offer): Rejected | undefined {
    const key = issuerKeyOf(leaf);
    if (this.pathsOf(key).some((path) => sameOffer(path, offer))) return undefined;
    const result = this.#verifier.probe(parsedCertificate(leaf), offer.map(parsedCertificate));
    if (!result.ok) return result;
    this.remember(key, result);
    return undefined;
  }

  /** The one that served last comes first. */
  pathsOf(key: string): readonly Offer[] {
    return this.#paths.get(key) ?? [];
  }

  remember(key: string, { chain }: Accepted): void {
    const path = chain.slice(1, -1).map(({ der }) => toBinary(der));
    const others = this.pathsOf(key).filter((other) => !sameOffer(other, path));
    this.#paths.set(key, [path, ...others].slice(0, PATHS_PER_ISSUER));
  }
}

const all = new WeakMap<Verifier, KnownIssuers>();

/** One for each verifier, because a session that began at one middleware may resume at another. */
export function knownIssuersOf(verifier: Verifier): KnownIssuers {
  const known = all.get(verifier) ?? new KnownIssuers(verifier);
  all.set(verifier, known);
  return known;
}
