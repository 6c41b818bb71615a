import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { type CertpathError, errorWith, hasCode, readingOptions } from '../../base/errors.js';
import { readFile } from '../../input/file.js';
import { writeError, writeNewFile } from '../folder/durable.js';
import { keyFileOf, ROOT_ID } from '../folder/layout.js';
import type { OpenOptions } from '../types.js';
import { readPassphrase } from '../values/arguments.js';
import type { Issuer } from './issuer.js';
import type { Signer } from './signer.js';
import { SoftwareKey } from './software-key.js';

/** The key files of one folder, which share a passphrase. Each is opened when it is first needed. */
export class Keyring {
  readonly #folder: string;
  readonly #ask: () => unknown;
  readonly #signers = new Map<string, Promise<Signer>>();
  #asking: Promise<Buffer> | undefined;
  /** One that has opened a key file. No later answer replaces it, so a new key gets the same. */
  #proven: Buffer | undefined;

  constructor(folder: string, passphrase: OpenOptions['passphrase']) {
    this.#folder = folder;
    const value =
      passphrase === undefined || typeof passphrase === 'function' ? undefined : readPassphrase(passphrase);
    this.#ask = typeof passphrase === 'function' ? passphrase : () => value;
  }

  fileOf(issuer: Issuer): string {
    return join(this.#folder, keyFileOf(issuer));
  }

  has(issuer: Issuer): boolean {
    return existsSync(this.fileOf(issuer));
  }

  /** The error for a key whose file is not here. */
  missing(issuer: Issuer): CertpathError {
    const remedy = issuer.isRoot
      ? 'Put it back for this step, or give it with rootKey.'
      : 'Copy it from the folder in which the CA was rotated, or restore it from a backup.';
    return errorWith(
      'KEY_UNAVAILABLE',
      `This needs the key of ${issuer.subject}, and ${this.fileOf(issuer)} is not there. ${remedy}`,
      { options: ['rootKey'] },
    );
  }

  /** `given` is the key's content, for use in place of its file. */
  signerOf(issuer: Issuer, given?: unknown): Promise<Signer> {
    // The root's key is not kept, so that moving its file away takes it from a running process too.
    if (given !== undefined || issuer.id === ROOT_ID) return this.#open(issuer, given);
    let signer = this.#signers.get(issuer.id);
    if (!signer) {
      signer = this.#open(issuer, undefined);
      this.#signers.set(issuer.id, signer);
      signer.catch(() => this.#signers.delete(issuer.id));
    }
    return signer;
  }

  /** Tries the passphrase on the newest key that is here. */
  async check(issuers: readonly Issuer[]): Promise<void> {
    const issuer = issuers.findLast((candidate) => this.has(candidate));
    if (issuer) await this.signerOf(issuer);
  }

  read(input: unknown, source: string): Promise<SoftwareKey> {
    return this.#withPassphrase((passphrase) => SoftwareKey.fromInput(input, source, passphrase));
  }

  async save(issuer: Issuer, key: SoftwareKey): Promise<void> {
    const pem = await this.#withPassphrase((passphrase) => key.encrypted(passphrase));
    await writeNewFile(this.fileOf(issuer), pem).catch((error) => {
      throw writeError(error, this.fileOf(issuer));
    });
  }

  /** For a key that was saved, and whose issuer was then not recorded. */
  discard(issuer: Issuer): Promise<void> {
    return rm(this.fileOf(issuer), { force: true });
  }

  async #open(issuer: Issuer, given: unknown): Promise<Signer> {
    const file = this.fileOf(issuer);
    if (given === undefined && !this.has(issuer)) throw this.missing(issuer);
    const key = await (given === undefined
      ? this.#readFile(file)
      : readingOptions(['rootKey'], () => this.read(given, 'rootKey')));
    try {
      return key.signerFor(issuer.certificate);
    } catch (cause) {
      const source = given === undefined ? file : 'rootKey';
      throw errorWith('INVALID_KEY', `${source} is not the key of ${issuer.subject}.`, {
        cause,
        options: ['rootKey'],
      });
    }
  }

  #readFile(file: string): Promise<SoftwareKey> {
    return this.#withPassphrase(async (passphrase) => {
      const key = await SoftwareKey.fromFile(readFile(file), file, passphrase);
      this.#proven = passphrase;
      return key;
    });
  }

  /** A passphrase that was not given, or was wrong, is asked for again the next time. */
  async #withPassphrase<T>(use: (passphrase: Buffer) => Promise<T>): Promise<T> {
    if (this.#proven) return use(this.#proven);
    this.#asking ??= (async () => readPassphrase(await this.#ask()))();
    let passphrase: Buffer | undefined;
    try {
      passphrase = await this.#asking;
      return await use(passphrase);
    } catch (error) {
      if (!passphrase || hasCode(error, 'WRONG_PASSPHRASE')) this.#asking = undefined;
      throw error;
    }
  }
}
