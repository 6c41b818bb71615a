import { errorWith } from '../../base/errors.js';
import { DEFAULT_LIMITS } from '../../base/limits.js';
import { toPem } from '../../input/pem.js';
import { type Item, read } from '../../input/read.js';
import { readAsync } from '../../input/read-async.js';
import { addon } from '../../native/addon.js';
import type { KeyHandle, KeyReply, KeyType } from '../../native/issue-declarations.js';
import { replyTo } from '../../native/mailbox.js';
import type { Certificate } from '../../x509/certificate.js';
import { BYTES } from '../../x509/certificate-input.js';
import type { Signer } from './signer.js';

const READING = { wanted: ['privateKey'], limits: DEFAULT_LIMITS } as const;

/** A CA's key in libcrypto's memory. */
export class SoftwareKey {
  readonly #handle: KeyHandle;
  /** SubjectPublicKeyInfo. */
  readonly publicKey: Buffer;

  private constructor([handle, publicKey]: KeyReply) {
    this.#handle = handle;
    this.publicKey = publicKey;
  }

  static async generate(type: KeyType): Promise<SoftwareKey> {
    return new SoftwareKey(await replyTo((mailbox, ticket) => addon.generateKeyAsync(mailbox, ticket, type)));
  }

  /** Reads what `encrypted` wrote. */
  static fromFile(content: Buffer, source: string, passphrase: Buffer): Promise<SoftwareKey> {
    // With `fromPeer` the reader leaves it encrypted, and does not try the empty passphrase on the event loop.
    return SoftwareKey.#decode(read(content, { ...READING, source, fromPeer: true }), source, passphrase);
  }

  /** Reads a key in any form. */
  static async fromInput(input: unknown, source: string, passphrase: Buffer): Promise<SoftwareKey> {
    return SoftwareKey.#decode(
      await readAsync(input, { ...READING, source, passphrase }),
      source,
      passphrase,
    );
  }

  static async #decode([item, ...more]: Item[], source: string, passphrase: Buffer): Promise<SoftwareKey> {
    if (!item || more.length > 0)
      throw errorWith('AMBIGUOUS_INPUT', `${source} holds ${more.length + 1} keys, not one.`);
    const reply = replyTo<KeyReply>((mailbox, ticket) =>
      addon.decodeKeyAsync(mailbox, ticket, item.der, item.encrypted ? passphrase : undefined),
    );
    return new SoftwareKey(
      await reply.catch(({ code, message }) => {
        throw errorWith(code, `${source}: ${message}`);
      }),
    );
  }

  /** Encrypted PKCS#8, in PEM. */
  async encrypted(passphrase: Buffer): Promise<string> {
    const der = await replyTo<Buffer>((mailbox, ticket) =>
      addon.encryptKeyAsync(mailbox, ticket, this.#handle, passphrase),
    );
    return toPem('ENCRYPTED PRIVATE KEY', der);
  }

  /** Throws INVALID_KEY unless it is that certificate's key. With none, it signs its own certificate. */
  signerFor(certificate: Certificate | undefined): Signer {
    const signer = addon.newSigner(this.#handle, certificate?.[BYTES]);
    return {
      certificates: (drafts) =>
        replyTo((mailbox, ticket) => addon.signCertificatesAsync(mailbox, ticket, signer, drafts)),
      crl: (draft) => replyTo((mailbox, ticket) => addon.signCrlAsync(mailbox, ticket, signer, draft)),
      ocsp: (...args) =>
        replyTo((mailbox, ticket) => addon.signOcspResponseAsync(mailbox, ticket, signer, ...args)),
    };
  }
}
