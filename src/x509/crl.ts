import { abortable } from '../base/abort.js';
import { errorWith, hasCode } from '../base/errors.js';
import type { Limits } from '../base/limits.js';
import { toPem } from '../input/pem.js';
import { eachPiece, gather } from '../input/pieces.js';
import { type Content, type Item, read } from '../input/read.js';
import { readAsync } from '../input/read-async.js';
import {
  type AsyncReadOptions,
  asyncReadOptions,
  type ReadOptions,
  readOptions,
} from '../input/read-options.js';
import { addon } from '../native/addon.js';
import type { CrlFields, CrlHandle, NativeCrlEntry } from '../native/declarations.js';
import { replyTo } from '../native/mailbox.js';
import type { CertificateInput } from './certificate.js';
import { Certificate } from './certificate.js';
import { BYTES } from './certificate-input.js';
import { dateOf, deepFreeze, type Extension, extensionOf, keyIdOf } from './fields.js';
import { type NameAttribute, urisAmong } from './names.js';
import { REVOCATION_REASONS, type RevocationReason } from './revocation-reasons.js';

export type CrlInput = Content | Crl | readonly CrlInput[];

export { REVOCATION_REASONS, type RevocationReason };

export interface CrlEntry {
  /** Upper-case hexadecimal. */
  readonly serialNumber: string;
  readonly revokedAt: Date;
  readonly reason: RevocationReason | undefined;
}

function entryOf([serialNumber, date, reason]: NativeCrlEntry): CrlEntry {
  return { serialNumber, revokedAt: dateOf(date), reason: REVOCATION_REASONS[reason ?? -1] };
}

function bigintOf(hex: string | undefined): bigint | undefined {
  if (hex === undefined) return undefined;
  return hex.startsWith('-') ? -BigInt(`0x${hex.slice(1)}`) : BigInt(`0x${hex}`);
}

class Parsed {
  constructor(readonly handle: CrlHandle) {}
}

/**
 * A certificate revocation list, which never changes. Its signature is checked when a verification
 * uses it, and not before. One object may serve any number of verifiers.
 */
export class Crl {
  /** @internal */
  readonly handle: CrlHandle;
  #fields: CrlFields | undefined;

  /** The input must hold exactly one CRL. */
  constructor(input: CrlInput, options?: ReadOptions) {
    if (input instanceof Parsed) {
      this.handle = input.handle;
      return;
    }
    const { source, limits } = readOptions(options);
    const all = readCrls(input, source, limits);
    if (all[0] === undefined || all.length > 1) {
      throw errorWith('INVALID_ARGUMENT', `${source} holds ${all.length} CRLs, not one. Use Crl.allFrom().`);
    }
    this.handle = all[0].handle;
  }

  /** Every CRL in the input, in order. */
  static allFrom(input: CrlInput, options?: ReadOptions): Crl[] {
    const { source, limits } = readOptions(options);
    return readCrls(input, source, limits);
  }

  /** The same, off the event loop. A million entries take about a second to parse. */
  static async allFromAsync(input: CrlInput, options?: AsyncReadOptions): Promise<Crl[]> {
    const { source, limits, signal } = asyncReadOptions(options);
    return abortable(readCrlsAsync(input, source, limits), signal);
  }

  get #described(): CrlFields {
    this.#fields ??= deepFreeze(addon.describeCrl(this.handle));
    return this.#fields;
  }

  /** In the form of RFC 4514. */
  get issuer(): string {
    return this.#described.issuer.text;
  }

  get issuerAttributes(): readonly NameAttribute[] {
    return this.#described.issuer.attributes;
  }

  get thisUpdate(): Date {
    return dateOf(this.#described.thisUpdate);
  }

  get nextUpdate(): Date | undefined {
    const { hasNextUpdate, nextUpdate } = this.#described;
    return hasNextUpdate ? dateOf(nextUpdate) : undefined;
  }

  get number(): bigint | undefined {
    return bigintOf(this.#described.number);
  }

  /** For a delta CRL, the number of the complete one that it adds to. */
  get baseNumber(): bigint | undefined {
    return bigintOf(this.#described.baseNumber);
  }

  /** @internal The URIs in its freshestCRL extension. */
  get deltaUrls(): readonly string[] {
    return urisAmong(this.#described.deltaCrlPoints.flat());
  }

  get authorityKeyId(): string | undefined {
    return keyIdOf(this.#described.authorityKeyId);
  }

  get extensions(): readonly Extension[] {
    return this.#described.extensions.map(extensionOf);
  }

  /** How many entries it has. */
  get size(): number {
    return this.#described.size;
  }

  /** A new copy each time. */
  get der(): Buffer {
    return addon.crlDer(this.handle);
  }

  get pem(): string {
    return toPem('X509 CRL', this.der);
  }

  /** In the order of their serial numbers. */
  *entries(): IterableIterator<CrlEntry> {
    for (let index = 0; ; index++) {
      const entry = addon.crlEntryAt(this.handle, index);
      if (!entry) return;
      yield entryOf(entry);
    }
  }

  /** The entry with this certificate's issuer and serial number. Only a verification says whether it counts. */
  entryFor(certificate: CertificateInput): CrlEntry | undefined {
    const entry = addon.crlEntryFor(this.handle, new Certificate(certificate)[BYTES]);
    return entry && entryOf(entry);
  }

  toString(): string {
    return this.pem;
  }

  toJSON(): Record<string, unknown> {
    const { issuer, thisUpdate, nextUpdate, size } = this;
    return { issuer, thisUpdate, nextUpdate, number: this.number?.toString(), size };
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `Crl <${this.issuer}, ${this.size} entries>`;
  }
}

export function parsedCrl(handle: CrlHandle): Crl {
  return new Crl(new Parsed(handle) as unknown as CrlInput);
}

function withPlace(error: unknown, { place }: Item): unknown {
  if (!hasCode(error, 'INVALID_CRL')) return error;
  return errorWith(error.code, `${place} holds a malformed CRL: ${error.message}.`);
}

export function parseCrl(item: Item): Crl {
  try {
    return parsedCrl(addon.parseCrl(item.der));
  } catch (error) {
    throw withPlace(error, item);
  }
}

function parseAllAsync(items: readonly Item[]): Promise<Crl[]> {
  return Promise.all(
    items.map((item) =>
      replyTo<CrlHandle>((mailbox, ticket) => addon.parseCrlAsync(mailbox, ticket, item.der)).then(
        parsedCrl,
        (error) => {
          throw withPlace(error, item);
        },
      ),
    ),
  );
}

export function readCrls(input: unknown, source: string, limits: Limits): Crl[] {
  const crls: Crl[] = [];
  eachPiece(input, source, (piece, place) => {
    if (piece instanceof Crl) crls.push(piece);
    else
      for (const item of read(piece, { wanted: ['crl'], source: place, limits })) crls.push(parseCrl(item));
  });
  return crls;
}

/** The input is copied before this returns. */
export function readCrlsAsync(input: unknown, source: string, limits: Limits): Promise<Crl[]> {
  return gather(input, source, (piece, place) => {
    if (piece instanceof Crl) return [piece];
    const items = readAsync(piece, { wanted: ['crl'], source: place, limits });
    return Array.isArray(items) ? parseAllAsync(items) : items.then(parseAllAsync);
  });
}
