// From what a peer has presented to who it is: the verifier, then revocation, then `authorize`.
import { describe, functionOption, invalidOption, type Optional } from '../base/options.js';
import type { RevocationChecker, RevocationResult } from '../revocation/types.js';
import type { VerifyOptions } from '../verify/request.js';
import type { Rejected } from '../verify/result.js';
import { type Standing, Verifier } from '../verify/verifier.js';
import { type Certificate, parsedCertificate } from '../x509/certificate.js';
import { BYTES } from '../x509/certificate-input.js';
import { issuerKeyOf, type KnownIssuers, knownIssuersOf } from './known-issuers.js';
import { Peer } from './peer.js';
import { blamesLeaf, type Offer, type Presented, sameOffer } from './presented.js';
import { internalError, type PeerResult, type Refusal, refusalOf, refuse, type Soon } from './refusal.js';

/** `Subject` is the request or the socket that is being decided on. */
export type AuthenticationOptions<Subject> = { readonly verifier: Verifier } & Optional<{
  /** Asked about each accepted chain, on every request. */
  revocation: Pick<RevocationChecker, 'check'>;
  /** Asked about each verified peer, on every request. Anything but `true` refuses. */
  authorize: (peer: Peer, subject: Subject) => boolean | Promise<boolean>;
}>;

export const AUTHENTICATION_NAMES = ['verifier', 'revocation', 'authorize'] as const;

interface Verified {
  readonly ok: true;
  readonly presented: Presented;
  readonly standing: Standing;
  /** Kept, so that a request allocates nothing. It changes with the answer about revocation. */
  admitted: { readonly ok: true; readonly peer: Peer };
}

/** The CAs that `revocation` has refused during one request, and the answer if no path avoids them. */
interface Detour {
  readonly avoided: readonly Certificate[];
  readonly refusal: Refusal;
}

interface Search {
  readonly presented: Presented;
  readonly key: string;
  readonly known: readonly Offer[];
  readonly offers: Iterator<Offer>;
  readonly tried: Offer[];
  readonly detour: Detour | undefined;
  rejection?: Rejected;
}

const admit = (peer: Peer): Verified['admitted'] => Object.freeze({ ok: true, peer });

/** Of several rejections of one leaf, the one to log is that which has least to do with the intermediates. */
function vagueness({ error }: Rejected): number {
  return /^UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)/.test(error.name) ? 2 : Math.min(error.depth, 1);
}

export class Authenticator<Subject> {
  readonly #verifier: Verifier;
  readonly #revocation: AuthenticationOptions<Subject>['revocation'];
  readonly #authorize: AuthenticationOptions<Subject>['authorize'];
  readonly #expected: VerifyOptions | undefined;
  readonly #issuers: KnownIssuers;
  readonly #verified = new WeakMap<Presented, Verified>();
  readonly #pending = new WeakMap<Presented, Promise<unknown>>();

  /** `prefix` goes before the options' names in messages. */
  constructor(options: AuthenticationOptions<Subject>, prefix = '', expected?: VerifyOptions) {
    const { verifier, revocation, authorize } = options;
    if (!(verifier instanceof Verifier)) throw invalidOption(`${prefix}verifier`, 'a Verifier', verifier);
    if (revocation !== undefined && typeof revocation?.check !== 'function')
      throw invalidOption(`${prefix}revocation`, 'a RevocationChecker', revocation);
    this.#verifier = verifier;
    this.#revocation = revocation;
    this.#authorize = functionOption(`${prefix}authorize`, authorize);
    this.#expected = expected;
    this.#issuers = knownIssuersOf(verifier);
  }

  /** Has the verifier learn the chains of incoming connections that never reach `check`. */
  listen(): void {
    this.#issuers.listen();
  }

  /** Never throws or rejects. */
  check(presented: Presented, subject: Subject): Soon<PeerResult> {
    const verified = this.#verified.get(presented);
    if (verified && this.#verifier.holds(verified.standing)) return this.#afterVerifying(verified, subject);
    // A burst of HTTP/2 streams waits for one verification, and then finds its verdict in the cache.
    const pending = this.#pending.get(presented);
    return pending ? pending.then(() => this.#verify(presented, subject)) : this.#verify(presented, subject);
  }

  #verify(presented: Presented, subject: Subject, detour?: Detour): Soon<PeerResult> {
    const key = issuerKeyOf(presented.leaf);
    const known = this.#issuers.pathsOf(key);
    const offers = presented.offers(known, () => blamesLeaf(search.rejection))[Symbol.iterator]();
    const search: Search = { presented, key, known, offers, tried: [], detour };
    const found = this.#search(search);
    if (!(found instanceof Promise)) return this.#afterVerifying(found, subject, detour);
    this.#pending.set(presented, found);
    return found.then((outcome) => {
      this.#pending.delete(presented);
      return this.#afterVerifying(outcome, subject, detour);
    });
  }

  /** Tries the next offer. */
  #search(search: Search): Soon<Verified | Refusal> {
    const { presented, offers, tried, rejection, detour } = search;
    try {
      const { done, value } = offers.next();
      if (done && detour) return detour.refusal;
      if (done && rejection) {
        this.#issuers.judged.set(presented, false);
        return rejected(rejection);
      }
      const offer = done ? [] : value;
      if (tried.some((other) => sameOffer(other, offer))) return this.#search(search);
      tried.push(offer);
      // As Certificates, the bytes go to libcrypto as they are, and not through the reader of files.
      const standing = this.#verifier.decide(parsedCertificate(presented.leaf), {
        ...this.#expected,
        untrusted: offer.map(parsedCertificate),
      });
      return standing instanceof Promise
        ? standing.then((late) => this.#weigh(search, late), refusalOf)
        : this.#weigh(search, standing);
    } catch (error) {
      return refusalOf(error);
    }
  }

  #weigh(search: Search, standing: Standing): Soon<Verified | Refusal> {
    const { result } = standing;
    if (!result.ok) {
      if (!search.rejection || vagueness(result) < vagueness(search.rejection)) search.rejection = result;
      return this.#search(search);
    }
    if (search.detour?.avoided.some((ca) => result.chain.some((link) => link[BYTES] === ca[BYTES])))
      return this.#search(search);
    if (search.tried.at(-1) !== search.known[0]) this.#issuers.remember(search.key, result);
    const { presented } = search;
    const verified: Verified = { ok: true, presented, standing, admitted: admit(new Peer(result.chain)) };
    this.#verified.set(presented, verified);
    this.#issuers.judged.set(presented, search.tried.at(-1) ?? []);
    return verified;
  }

  #afterVerifying(verified: Verified | Refusal, subject: Subject, detour?: Detour): Soon<PeerResult> {
    if (!verified.ok) return verified;
    if (!this.#revocation) return this.#authorized(verified.admitted, subject);
    return this.#withRevocation(this.#revocation, verified, subject, detour);
  }

  async #withRevocation(
    checker: Pick<RevocationChecker, 'check'>,
    verified: Verified,
    subject: Subject,
    detour: Detour | undefined,
  ): Promise<PeerResult> {
    const { chain, certificate } = verified.admitted.peer;
    try {
      const revocation = await checker.check(chain);
      if (revocation.ok !== true) {
        const refusal =
          detour && revocation.depth > 0
            ? detour.refusal
            : refuse(codeOf(revocation), revocation.message, { certificate, revocation });
        const ca = revocation.depth > 0 ? chain[revocation.depth] : undefined;
        if (!ca) return refusal;
        // The path may be one that another peer brought, while this one has the CA's new certificate.
        return this.#verify(verified.presented, subject, {
          avoided: [...(detour?.avoided ?? []), ca],
          refusal,
        });
      }
      if (verified.admitted.peer.revocation !== revocation)
        verified.admitted = admit(new Peer(chain, revocation));
    } catch (error) {
      return internalError('The revocation check', error);
    }
    return this.#authorized(verified.admitted, subject);
  }

  #authorized(admitted: Verified['admitted'], subject: Subject): Soon<PeerResult> {
    const authorize = this.#authorize;
    if (!authorize) return admitted;
    try {
      const answer: unknown = authorize(admitted.peer, subject);
      if (typeof answer === 'boolean') return allowed(admitted, answer);
      return Promise.resolve(answer).then(
        (late) => allowed(admitted, late),
        (error) => internalError('authorize', error),
      );
    } catch (error) {
      return internalError('authorize', error);
    }
  }
}

function rejected(verification: Rejected): Refusal {
  const { message, name, depth } = verification.error;
  return refuse(
    'REJECTED_CERTIFICATE',
    `The certificate was rejected: ${message} (${name} at depth ${depth}).`,
    {
      certificate: verification.partialChain[0],
      verification,
    },
  );
}

function codeOf(revocation: Extract<RevocationResult, { ok: false }>): Refusal['code'] {
  if (revocation.status === 'revoked') return 'REVOKED';
  return revocation.cause?.code === 'OVERLOADED' ? 'OVERLOADED' : 'REVOCATION_UNKNOWN';
}

function allowed(admitted: Verified['admitted'], answer: unknown): PeerResult {
  if (answer === true) return admitted;
  const message =
    answer === false
      ? 'authorize does not allow this peer.'
      : `authorize gave ${describe(answer)}, not true or false.`;
  return refuse('NOT_ALLOWED', message, { certificate: admitted.peer.certificate });
}
