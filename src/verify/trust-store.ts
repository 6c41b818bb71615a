import { abortable } from '../base/abort.js';
import { errorWith } from '../base/errors.js';
import type { Limits } from '../base/limits.js';
import { functionOption, requiredText } from '../base/options.js';
import { onFile, readFile } from '../input/file.js';
import { read } from '../input/read.js';
import {
  type AsyncReadOptions,
  asyncReadOptions,
  type ReadOptions,
  readOptions,
} from '../input/read-options.js';
import { addon } from '../native/addon.js';
import type { Binary, StoreHandle } from '../native/declarations.js';
import { replyTo } from '../native/mailbox.js';
import type { CertificateInput } from '../x509/certificate.js';
import { type Certificate, parsedCertificate } from '../x509/certificate.js';
import { usingCertificates, usingCertificatesAsync, usingItems } from '../x509/certificate-input.js';
import { type Crl, type CrlInput, parseCrl, readCrls } from '../x509/crl.js';
import type { VerifyCallback } from './context-view.js';

/**
 * Trust anchors and CRLs: OpenSSL's `X509_STORE`. It starts empty and only grows. Verifiers that use
 * it see each addition from their next call on.
 */
export class TrustStore {
  /** @internal */
  handle: StoreHandle = addon.newStore();
  /** @internal Rises with each change. */
  revision = 0;
  readonly #limits: Limits;
  readonly #certificates: Certificate[] = [];
  readonly #crls: Crl[] = [];
  readonly #byPlace = new Map<number, Binary>();
  #callback: VerifyCallback | undefined;

  constructor(certificates?: CertificateInput, options?: ReadOptions) {
    const { source, limits } = readOptions(options);
    this.#limits = limits;
    if (certificates !== undefined)
      usingCertificates(certificates, source, limits, (list) => this.#addCertificates(list));
  }

  /** The same as the constructor, off the event loop. */
  static async fromAsync(certificates: CertificateInput, options?: AsyncReadOptions): Promise<TrustStore> {
    const { source, limits, signal } = asyncReadOptions(options);
    return abortable(TrustStore.loadAsync(certificates, source, limits, true), signal);
  }

  /** @internal Without `inBulk`, libcrypto adds each anchor itself. */
  static load(certificates: CertificateInput, source: string, limits: Limits, inBulk: boolean): TrustStore {
    const store = new TrustStore(undefined, { limits });
    store.handle = addon.newStore(inBulk);
    return usingCertificates(certificates, source, limits, (list) => store.#addCertificates(list));
  }

  /** @internal */
  static loadAsync(
    certificates: CertificateInput,
    source: string,
    limits: Limits,
    inBulk: boolean,
  ): Promise<TrustStore> {
    return usingCertificatesAsync(certificates, source, limits, async (list) => {
      const store = new TrustStore(undefined, { limits });
      store.handle = await replyTo((mailbox, ticket) => addon.newStoreAsync(mailbox, ticket, list, inBulk));
      store.#list(list);
      return store;
    });
  }

  /** @internal By the addon's own count. */
  certificateAt(place: number): Binary {
    const known = this.#byPlace.get(place);
    if (known !== undefined) return known;
    const bytes = addon.storeCertificateAt(this.handle, place);
    this.#byPlace.set(place, bytes);
    return bytes;
  }

  /** Those that were added directly or from a file, but not what libcrypto finds in folders. */
  get certificates(): readonly Certificate[] {
    return [...this.#certificates];
  }

  get crls(): readonly Crl[] {
    return [...this.#crls];
  }

  /** Verifiers and contexts with no callback of their own use this one. */
  get verifyCallback(): VerifyCallback | undefined {
    return this.#callback;
  }

  setVerifyCallback(callback: VerifyCallback | undefined): this {
    this.#callback = functionOption('callback', callback);
    return this.#changed();
  }

  /**
   * Adds all of them, or none if one is malformed. The settings of a `TRUSTED CERTIFICATE` apply, but
   * not if the store has that certificate already: libcrypto keeps the first copy.
   */
  addCertificates(certificates: CertificateInput): this {
    return usingCertificates(certificates, 'certificates', this.#limits, (list) =>
      this.#addCertificates(list),
    );
  }

  addCrls(crls: CrlInput): this {
    return this.#addCrls(readCrls(crls, 'crls', this.#limits));
  }

  /** Adds the certificates and CRLs that the file holds now. */
  addFile(path: string): this {
    const content = readFile(requiredText('path', path));
    const items = read(content, { wanted: ['certificate', 'crl'], source: path, limits: this.#limits });
    const crls = items.filter(({ kind }) => kind === 'crl').map(parseCrl);
    usingItems(
      items.filter(({ kind }) => kind === 'certificate'),
      (list) => this.#addCertificates(list),
    );
    return this.#addCrls(crls);
  }

  /**
   * Adds a folder that `openssl rehash` has prepared. libcrypto reads it as needed, so verdicts are
   * not cached, and its CRLs count only with a `crlCheck`.
   */
  addDirectory(path: string): this {
    const { resolve, delimiter } = process.getBuiltinModule('node:path');
    const absolute = resolve(requiredText('path', path));
    onFile(path, (fs) => fs.opendirSync(absolute).closeSync());
    if (absolute.includes(delimiter)) {
      throw errorWith(
        'INVALID_ARGUMENT',
        `libcrypto would read ${absolute} as several folders, split at "${delimiter}". Rename it.`,
      );
    }
    // It would look for the files in the system's code page, and find none.
    if (process.platform === 'win32' && /[^ -~]/.test(absolute)) {
      throw errorWith(
        'INVALID_ARGUMENT',
        `On Windows, libcrypto cannot search ${absolute}, whose path is not all ASCII. Move or rename it.`,
      );
    }
    addon.storeAddLookup(this.handle, 'directory', absolute);
    return this.#changed();
  }

  /**
   * Adds libcrypto's default file and folder, or `SSL_CERT_FILE` and `SSL_CERT_DIR`. These hold the
   * public web's CAs, which is almost never the trust to check clients against.
   */
  addSystemDefaults(): this {
    addon.storeAddLookup(this.handle, 'file');
    addon.storeAddLookup(this.handle, 'directory');
    return this.#changed();
  }

  #addCertificates(list: readonly Binary[]): this {
    addon.storeAddCertificates(this.handle, list);
    this.#list(list);
    return this.#changed();
  }

  #list(list: readonly Binary[]): void {
    for (const bytes of list) this.#certificates.push(parsedCertificate(bytes));
  }

  #addCrls(crls: readonly Crl[]): this {
    for (const crl of crls) {
      addon.storeAddCrl(this.handle, crl.handle);
      this.#crls.push(crl);
    }
    return this.#changed();
  }

  #changed(): this {
    this.revision++;
    return this;
  }
}

export function trustStoreOf(trust: TrustStore | CertificateInput, limits?: Limits): TrustStore {
  return trust instanceof TrustStore ? trust : new TrustStore(trust, { name: 'trust', limits });
}
