// RFC 6960. Each issuing CA signs its own answers.

import { types } from 'node:util';
import { LRUCache } from 'lru-cache';
import { errorWith } from '../../base/errors.js';
import { describe } from '../../base/options.js';
import { addon } from '../../native/addon.js';
import { fromBinary, toBinary } from '../../native/binary.js';
import type { Binary } from '../../native/declarations.js';
import type { OcspIssuerHandle, OcspStatus } from '../../native/issue-declarations.js';
import { BYTES } from '../../x509/certificate-input.js';
import { ROOT_ID } from '../folder/layout.js';
import type { Issuer } from '../signing/issuer.js';
import type { Parts } from '../signing/parts.js';
import type { Store } from '../store/store.js';
import { nowInSeconds } from '../values/time.js';

const MALFORMED_REQUEST = 1;
const UNAUTHORIZED = 6;
const GOOD: OcspStatus = [0, 0, 0];
const UNKNOWN: OcspStatus = [2, 0, 0];

export const LARGEST_OCSP_REQUEST = 16_384;
const MOST_ITEMS = 32;
/** The 128 bytes of RFC 9654, in their OCTET STRING. */
const LONGEST_NONCE = 131;

interface Question {
  readonly issuer: Issuer;
  readonly serials: readonly string[];
  /** The places of certificates from other issuers. One signature can speak for one issuer only. */
  readonly foreign: readonly number[];
  readonly hasNonce: boolean;
}

interface Answer {
  readonly question: Question;
  readonly statuses: readonly OcspStatus[];
  readonly signedAt: number;
  readonly der: Buffer;
}

const isSame = (one: OcspStatus, other: OcspStatus | undefined): boolean =>
  one === other || one.every((part, index) => part === other?.[index]);

export class OcspResponder {
  readonly #parts: Parts;
  readonly #lookups: StatusLookups;
  /** By request. It saves the parsing and the signature, and never the look at the store. */
  readonly #answers = new LRUCache<Binary, Answer>({
    maxSize: 32 * 2 ** 20,
    sizeCalculation: ({ der }, request) => der.length + 3 * request.length + 640,
  });
  #issuers: readonly Issuer[] = [];
  #handles: OcspIssuerHandle[] = [];

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#lookups = new StatusLookups(parts.store);
  }

  /** A failure of the store or of a key is thrown, and never made into an answer. */
  async answer(given: unknown): Promise<Buffer> {
    if (!types.isUint8Array(given)) {
      throw errorWith('INVALID_ARGUMENT', `ocsp() takes the bytes of a request, not ${describe(given)}.`);
    }
    if (given.length > LARGEST_OCSP_REQUEST) return addon.refuseOcspRequest(MALFORMED_REQUEST);
    // A copy, or the caller could change what is signed after it has been looked up.
    const request = toBinary(given);
    const known = this.#answers.get(request);
    const question = known?.question ?? (await this.#read(request));
    if (typeof question === 'number') return addon.refuseOcspRequest(question);

    const { keyring, configuration } = this.#parts;
    const { issuer, serials, foreign, hasNonce } = question;
    const now = nowInSeconds();
    const statuses = (await this.#lookups.of(issuer.id, serials)).map((status, index): OcspStatus => {
      if (status === 'unknown' || foreign.includes(index)) return UNKNOWN;
      return status === 'good' ? GOOD : [1, status.time, status.reason];
    });
    const lifetime = configuration.lifetimes.ocsp;
    const isYoung = known && now >= known.signedAt && now < known.signedAt + lifetime / 2;
    if (isYoung && known.statuses.every((status, index) => isSame(status, statuses[index]))) {
      return Buffer.from(known.der);
    }
    const signer = await keyring.signerOf(issuer);
    const der = await signer.ocsp(fromBinary(request), statuses, now, now + lifetime);
    if (hasNonce) return der;
    this.#answers.set(request, { question, statuses, signedAt: now, der });
    return Buffer.from(der);
  }

  /** A number is the status to refuse it with. */
  async #read(request: Binary): Promise<Question | number> {
    const bytes = fromBinary(request);
    let read = addon.readOcspRequest(bytes, this.#handles);
    if (read?.[0].some(([, place]) => place < 0) && (await this.#learnIssuers())) {
      read = addon.readOcspRequest(bytes, this.#handles);
    }
    if (!read || read[0].length > MOST_ITEMS || read[1] > LONGEST_NONCE) return MALFORMED_REQUEST;
    const [items, nonceLength] = read;
    const first = items.find(([, place]) => place >= 0)?.[1] ?? -1;
    const issuer = this.#issuers[first];
    if (!issuer) return UNAUTHORIZED;
    return {
      issuer,
      serials: items.map(([serial]) => serial),
      foreign: items.flatMap(([, place], index) => (place === first ? [] : [index])),
      hasNonce: nonceLength > 0,
    };
  }

  /** Whether the list may have grown since the request was read. It only ever grows at its end. */
  async #learnIssuers(): Promise<boolean> {
    const before = this.#issuers.length;
    // The root's key may be offline: its CRL speaks for the issuing CAs.
    const issuers = (await this.#parts.roster.all()).filter(({ id }) => id !== ROOT_ID);
    if (issuers.length > this.#issuers.length) {
      this.#handles = issuers.map(({ certificate }) => addon.newOcspIssuer(certificate[BYTES]));
      this.#issuers = issuers;
    }
    return this.#issuers.length > before;
  }
}

type Statuses = Awaited<ReturnType<Store['statuses']>>;

interface Round {
  readonly serials: string[];
  readonly statuses: Promise<Statuses>;
}

/**
 * Makes one query of the questions that come in one turn of the event loop. None joins a query that
 * has begun, so each sees every revocation that was made before it was asked.
 */
export class StatusLookups {
  readonly #store: Store;
  /** By issuer. */
  readonly #gathering = new Map<string, Round>();

  constructor(store: Store) {
    this.#store = store;
  }

  of(issuer: string, serials: readonly string[]): Promise<Statuses> {
    const round = this.#gathering.get(issuer) ?? this.#gather(issuer);
    const end = round.serials.push(...serials);
    return round.statuses.then((all) => all.slice(end - serials.length, end));
  }

  #gather(issuer: string): Round {
    const serials: string[] = [];
    const statuses = new Promise((resolve) => setImmediate(resolve)).then(() => {
      this.#gathering.delete(issuer);
      return this.#store.statuses(issuer, serials);
    });
    const round = { serials, statuses };
    this.#gathering.set(issuer, round);
    return round;
  }
}
