// Shortcut: give the same result to the same question.
//
// Why it is sound: a verdict is a function of the verifier's settings, its trust and CRLs, the call's
// certificates and options, and the time. A cache belongs to one set of the first three, and is
// dropped with it. An entry is used only when every byte of every certificate, their order and the
// options are equal; the hash merely picks the slot. The time only ever gets compared with validity
// bounds, and the addon gives each outcome the window in which it crosses no bound of any certificate
// or CRL that could take part. The addon gives no window when it reached no verdict, or when the store
// reads from folders. Calls with a callback never come here. A hit also skips `checkTargetOrder`, so
// an entry answers only for a bundle that is no longer than the one that passed it.
import type { LRUCache } from 'lru-cache';
import { slotOf } from '../native/binary.js';
import type { Binary } from '../native/declarations.js';
import { BYTES } from '../x509/certificate-input.js';
import { weighedCache } from './lru.js';
import type { Request } from './request.js';
import type { VerifyResult } from './result.js';

interface Entry {
  readonly certificates: readonly Binary[];
  readonly bundled: number;
  readonly key: string;
  readonly from: number;
  readonly until: number;
  readonly result: VerifyResult;
}

/** A chain counts as one entry for each of these that it takes up, so that padding cannot grow memory. */
const ENTRY_BYTES = 8192;

function weightOf({ certificates, key }: Entry): number {
  return Math.ceil(certificates.reduce((sum, bytes) => sum + bytes.length, key.length + 1) / ENTRY_BYTES);
}

function slotFor({ certificates, key }: Request): number {
  let slot = 0;
  for (let index = 0; index < key.length; index++) slot = Math.imul(slot ^ key.charCodeAt(index), 0x01000193);
  for (const bytes of certificates) slot = slotOf(bytes, slot);
  return slot;
}

function answers(
  entry: Entry | undefined,
  { certificates, bundled, key }: Request,
  time: number,
): entry is Entry {
  if (entry === undefined || entry.key !== key || time < entry.from || time >= entry.until) return false;
  if (entry.certificates.length !== certificates.length || entry.bundled < bundled) return false;
  for (let index = 0; index < certificates.length; index++) {
    if (entry.certificates[index] !== certificates[index]) return false;
  }
  return true;
}

export class VerdictCache {
  readonly #accepted: LRUCache<number, Entry>;
  // Anyone can make chains that are rejected, so those are kept apart, where they push out only each other.
  readonly #rejected: LRUCache<number, Entry>;

  constructor(capacity: number) {
    this.#accepted = weighedCache(capacity, weightOf);
    this.#rejected = weighedCache(Math.ceil(capacity / 10), weightOf);
  }

  get size(): number {
    return this.#accepted.size + this.#rejected.size;
  }

  get(request: Request, time: number): VerifyResult | undefined {
    return this.find(request, time)?.result;
  }

  find(request: Request, time: number): Entry | undefined {
    const slot = slotFor(request);
    const accepted = this.#accepted.get(slot);
    if (answers(accepted, request, time)) return accepted;
    const rejected = this.#rejected.get(slot);
    return answers(rejected, request, time) ? rejected : undefined;
  }

  set(request: Request, from: number, until: number, result: VerifyResult): void {
    if (from >= until) return;
    // The result's issuers are shared between entries, so their copy of the bytes is the one to keep.
    const chain = result.ok ? result.chain : [];
    const certificates = request.certificates.map(
      (bytes) => chain.find((link) => link[BYTES] === bytes)?.[BYTES] ?? bytes,
    );
    (result.ok ? this.#accepted : this.#rejected).set(slotFor(request), {
      certificates,
      bundled: request.bundled,
      key: request.key,
      from,
      until,
      result,
    });
  }
}
