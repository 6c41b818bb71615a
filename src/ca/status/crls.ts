// A revocation only raises its issuer's revision, and so needs no key. A CRL is signed when one is asked for.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { CertpathError, type ErrorCode, errorWith, hasCode, InputError } from '../../base/errors.js';
import { booleanOption } from '../../base/options.js';
import { Crl } from '../../x509/crl.js';
import type { Lifetimes } from '../folder/configuration.js';
import { ROOT_ID } from '../folder/layout.js';
import type { Issuer } from '../signing/issuer.js';
import type { Parts } from '../signing/parts.js';
import type { Signer } from '../signing/signer.js';
import type { CrlEdition, CrlState } from '../store/crls.js';
import type { Position } from '../store/database.js';
import type { Store } from '../store/store.js';
import type { CrlOptions } from '../types.js';
import { checkOptions, readActor } from '../values/arguments.js';
import { BACKDATE, nowInSeconds, timeText } from '../values/time.js';

export type CrlsOptions = CrlOptions & {
  /** Only this issuer's CRL, on the terms of `crl()`. */
  readonly issuer?: string | undefined;
  /** Where a key is gone, give a CRL that lacks a revocation, or none for that issuer, instead of throwing. */
  readonly allowIncomplete?: boolean | undefined;
};

/** Why an issuer's CRL cannot be renewed. */
export interface CrlProblem {
  /** Its id. */
  readonly issuer: string;
  /**
   * `incomplete`: it lacks a revocation, or there is none. `overdue`: it is complete, but past half of its life.
   * `warning`: nothing depends on a new one for now.
   */
  readonly severity: 'warning' | 'overdue' | 'incomplete';
  readonly code: ErrorCode;
  readonly message: string;
}

export interface CrlBundle {
  /** The current issuing CA's first, and then from the newest CA to the oldest. */
  readonly crls: Crl[];
  readonly problems: CrlProblem[];
}

/** With these, a CRL that is due for renewal but complete and current is better than none. */
const OBSTACLES: readonly ErrorCode[] = [
  'KEY_UNAVAILABLE',
  'PASSPHRASE_REQUIRED',
  'DISK_FULL',
  'STORE_UNAVAILABLE',
];

const KEY_FAULTS: readonly ErrorCode[] = ['KEY_UNAVAILABLE', 'INVALID_KEY', 'UNREADABLE_FILE'];

/** These concern one key file, so they must not hold back the revocations of other issuers. */
const isKeyFault = (error: unknown): error is CertpathError =>
  error instanceof InputError
    ? !/PASSPHRASE/.test(error.code)
    : KEY_FAULTS.some((code) => hasCode(error, code));

const lifetimeOf = (issuer: Issuer, lifetimes: Lifetimes): number =>
  issuer.id === ROOT_ID ? lifetimes.rootCrl : lifetimes.crl;

/** Leaves in the store a new CRL with every revocation made before this call. `actor` puts it in the audit log. */
export async function publishCrl(
  store: Store,
  issuer: Issuer,
  signer: Signer,
  lifetimes: Lifetimes,
  actor?: string,
): Promise<void> {
  const lifetime = lifetimeOf(issuer, lifetimes);
  let needed: number | undefined;
  for (;;) {
    const now = nowInSeconds();
    const { revision, number: follows, entries, published } = await store.crlContents(issuer.id);
    // Another process won the race, with a CRL that serves as well.
    const current = published && published.thisUpdate <= now ? published : undefined;
    if (needed !== undefined && actor === undefined && current && current.revision >= needed) return;
    needed ??= revision;
    // With the clock as a floor, numbers go on rising after an older backup is restored.
    const clock = BigInt(Date.now());
    const number = clock > follows ? clock : follows + 1n;
    const dates = { thisUpdate: now - BACKDATE, nextUpdate: now + lifetime };
    const der = await signer.crl({ number: number.toString(16), ...dates, entries });
    // RFC 5280, 3.3: an entry must appear after its certificate's expiry. It stays a whole lifetime, so no client misses it.
    const dropExpiredBefore = dates.thisUpdate - lifetime;
    const act = actor === undefined ? undefined : { actor, now };
    if (
      await store.publishCrl({
        issuer: issuer.id,
        number,
        follows,
        revision,
        ...dates,
        der,
        dropExpiredBefore,
        act,
      })
    )
      return;
  }
}

function isYoung({ thisUpdate, nextUpdate }: CrlEdition, lifetime: number, now: number): boolean {
  const signedAt = thisUpdate + BACKDATE;
  return now >= thisUpdate && now < signedAt + Math.min(lifetime, nextUpdate - signedAt) / 2;
}

/** When the issuer's last certificate expires, or `now` if all have. No index goes by issuer, so it may read every unexpired record. */
async function lastExpiry(store: Store, id: string, now: number): Promise<number> {
  for (let after: Position | undefined; ; await nextTurn()) {
    const page = await store.search({ now, limit: 500, after, expiresAfter: now });
    const found = page.find(({ issuer }) => issuer === id);
    const last = page.at(-1);
    if (found || !last) return found?.notAfter ?? now;
    after = [last.notAfter, last.id];
  }
}

function shortfallOf({ revision, published }: CrlState, young: boolean, now: number): string {
  if (!published) return 'was never made';
  if (published.revision < revision) return 'lacks a revocation';
  const time = timeText(published.nextUpdate);
  if (published.nextUpdate <= now) return `lapsed at ${time}`;
  return young ? `lapses at ${time}` : `is due for renewal, and lapses at ${time}`;
}

export class Crls {
  readonly #parts: Parts;
  readonly #parsed = new Map<string, { readonly number: bigint; readonly crl: Promise<Crl> }>();
  readonly #publishing = new Map<string, Promise<void>>();
  readonly #lastExpiries = new Map<string, { readonly revision: number; readonly time: Promise<number> }>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  async get(id: unknown, options: CrlOptions): Promise<Crl> {
    checkOptions(options, 'crl()', 'renew', 'rootKey', 'actor');
    const issuer = await this.#parts.roster.named(id);
    await this.#refresh(issuer, options);
    return this.#stored(issuer, await this.#parts.store.crlState(issuer.id));
  }

  /**
   * A peer such as OpenVPN accepts a certificate whose issuer has no CRL in its file. So every unexpired CA
   * is here, even with a CRL that has lapsed, which makes peers refuse its certificates.
   */
  async bundle(options: CrlsOptions): Promise<CrlBundle> {
    checkOptions(options, 'crls()', 'issuer', 'allowIncomplete', 'renew', 'rootKey', 'actor');
    const { store, roster, keyring } = this.#parts;
    const allowIncomplete = booleanOption('allowIncomplete', options.allowIncomplete);
    const renew = booleanOption('renew', options.renew);
    const alone = options.issuer !== undefined;
    const issuers = alone
      ? [await roster.named(options.issuer)]
      : (await roster.all())
          .reverse()
          .filter(({ certificate }, index) => index === 0 || certificate.notAfter.getTime() >= Date.now());
    const bundle: CrlBundle = { crls: [], problems: [] };
    for (const issuer of issuers) {
      const rootKey = alone || issuer.isRoot ? options.rootKey : undefined;
      const hasKey = rootKey !== undefined || keyring.has(issuer);
      const asked = { renew: alone || hasKey ? renew : undefined, rootKey, actor: options.actor };
      let obstacle = await this.#refresh(issuer, asked).catch((error) => {
        if (alone || rootKey !== undefined || !isKeyFault(error)) throw error;
        return error;
      });
      if (!hasKey) obstacle ??= keyring.missing(issuer);
      const state = await store.crlState(issuer.id);
      if (state.published) bundle.crls.push(await this.#stored(issuer, state));
      const problem = obstacle && (await this.#problemOf(issuer, state, obstacle));
      if (problem?.severity === 'incomplete' && !allowIncomplete)
        throw errorWith(problem.code, problem.message, { options: ['rootKey'] });
      if (problem) bundle.problems.push(problem);
    }
    return bundle;
  }

  async #problemOf(
    issuer: Issuer,
    state: CrlState,
    obstacle: CertpathError,
  ): Promise<CrlProblem | undefined> {
    const now = nowInSeconds();
    const { revision, published } = state;
    const complete = published !== undefined && published.revision >= revision;
    const young =
      complete && isYoung(published, lifetimeOf(issuer, this.#parts.configuration.lifetimes), now);
    const lapsed = published !== undefined && published.nextUpdate <= now;
    // A root's key is meant to be away. issuers() warns in good time.
    if (issuer.id === ROOT_ID && obstacle.code === 'KEY_UNAVAILABLE' && complete && !lapsed) return undefined;
    const harmless = young || (isKeyFault(obstacle) && !(await this.#isReliedOn(issuer, revision, lapsed)));
    const failure = complete ? 'overdue' : 'incomplete';
    const cause = (obstacle.cause instanceof CertpathError ? obstacle.cause : obstacle).message;
    return {
      issuer: issuer.id,
      severity: harmless ? 'warning' : failure,
      code: obstacle.code,
      message: `The CRL of ${issuer.subject} ${shortfallOf(state, young, now)}, and cannot be renewed. ${cause}`,
    };
  }

  /** Whether a certificate's fate still depends on new CRLs of this issuer. */
  async #isReliedOn(issuer: Issuer, revision: number, lapsed: boolean): Promise<boolean> {
    const { store, roster } = this.#parts;
    const { id } = issuer;
    const stored = await store.issuers();
    if (issuer.isRoot || id === stored.at(-1)?.id) return true;
    const isRevoked = stored.some((each) => each.id === id && each.revokedAt !== undefined);
    // All that it issued is refused, through our root's CRL or through its own lapsed one.
    if (isRevoked && (lapsed || (issuer.path.length === 2 && (await roster.root())))) return false;
    // Remembered, because strangers can ask. It issues no more, and an imported revocation raises the revision.
    let known = this.#lastExpiries.get(id);
    if (known?.revision !== revision) {
      known = { revision, time: lastExpiry(store, id, nowInSeconds()) };
      this.#lastExpiries.set(id, known);
      known.time.catch(() => this.#lastExpiries.delete(id));
    }
    return (await known.time) > nowInSeconds();
  }

  /** Gives what stood in the way of a renewal that was due, if the stored CRL still serves. */
  async #refresh(issuer: Issuer, options: CrlOptions): Promise<CertpathError | undefined> {
    const { store, keyring, configuration } = this.#parts;
    const { rootKey } = options;
    if (rootKey !== undefined && !issuer.isRoot)
      throw errorWith('INVALID_OPTION', "rootKey is only for the root's CRL.", { options: ['rootKey'] });
    // Who brings the root's key does so to renew.
    const renew = booleanOption('renew', options.renew) ?? rootKey !== undefined;
    if (!renew) return this.#bringUpToDate(issuer, rootKey);
    const actor = readActor(options.actor);
    await publishCrl(store, issuer, await keyring.signerOf(issuer, rootKey), configuration.lifetimes, actor);
    return undefined;
  }

  async #bringUpToDate(issuer: Issuer, rootKey: unknown): Promise<CertpathError | undefined> {
    const { store, configuration } = this.#parts;
    let state = await store.crlState(issuer.id);
    const needed = state.revision;
    for (;;) {
      const complete = state.published && state.published.revision >= needed ? state.published : undefined;
      const now = nowInSeconds();
      if (complete && isYoung(complete, lifetimeOf(issuer, configuration.lifetimes), now)) return;
      // One that is being signed may have begun before the last revocation, so look again after it.
      const running = this.#publishing.get(issuer.id);
      try {
        await (running ?? this.#publish(issuer, rootKey));
        if (!running) return;
      } catch (error) {
        if (!complete || !(error instanceof CertpathError && OBSTACLES.includes(error.code))) throw error;
        if (now >= complete.thisUpdate && now < complete.nextUpdate) return error;
        if (now < complete.thisUpdate || !hasCode(error, 'KEY_UNAVAILABLE')) throw error;
        throw errorWith(error.code, `The CRL lapsed at ${timeText(complete.nextUpdate)}. ${error.message}`, {
          options: error.options,
          cause: error,
        });
      }
      state = await store.crlState(issuer.id);
    }
  }

  #publish(issuer: Issuer, rootKey: unknown): Promise<void> {
    const { store, keyring, configuration } = this.#parts;
    const publishing = keyring
      .signerOf(issuer, rootKey)
      .then((signer) => publishCrl(store, issuer, signer, configuration.lifetimes))
      .finally(() => this.#publishing.delete(issuer.id));
    this.#publishing.set(issuer.id, publishing);
    return publishing;
  }

  #stored({ id }: Issuer, { number }: CrlState): Promise<Crl> {
    const known = this.#parsed.get(id);
    if (known && known.number >= number) return known.crl;
    const crl = this.#parts.store.lastCrl(id).then(async (der) => {
      const [parsed] = der ? await Crl.allFromAsync(der, { name: `The stored CRL of the issuer ${id}` }) : [];
      if (!parsed) throw errorWith('CA_DAMAGED', `The CRL of the issuer ${id} has gone from the store.`);
      return parsed;
    });
    this.#parsed.set(id, { number, crl });
    crl.catch(() => this.#parsed.delete(id));
    return crl;
  }
}
