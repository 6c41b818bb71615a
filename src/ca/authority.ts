import { join } from 'node:path';
import { errorWith } from '../base/errors.js';
import type { Content } from '../input/content.js';
import type { Crl } from '../x509/crl.js';
import { Credentials } from './access/credentials.js';
import { createToken, grantCertificate, listGrants, revokeGrant } from './access/grants.js';
import type { Grant, GrantOptions, NewToken } from './access/types.js';
import { backUp } from './folder/backup.js';
import { readConfiguration } from './folder/configuration.js';
import { finishFolder } from './folder/create.js';
import { writeError } from './folder/durable.js';
import { CONFIGURATION_FILE } from './folder/layout.js';
import { openStore } from './folder/open-store.js';
import { importRecords } from './import/records.js';
import { certify, type IssuanceHooks, renew } from './issuance/certify.js';
import { init } from './issuers/init.js';
import { overview } from './issuers/overview.js';
import { revokeIssuer, rotate } from './issuers/rotate.js';
import { Keyring } from './signing/keyring.js';
import type { Parts } from './signing/parts.js';
import { Roster } from './signing/roster.js';
import { type CrlBundle, Crls, type CrlsOptions } from './status/crls.js';
import { OcspResponder } from './status/ocsp.js';
import {
  audit,
  recordOf,
  requireCertificate,
  type Statistics,
  search,
  statistics,
} from './status/records.js';
import { revoke, type Spares } from './status/revoke.js';
import {
  type CriteriaOf,
  catalogueOf,
  type Family,
  familyIn,
  type RequestOf,
  readCriteria,
} from './templates/index.js';
import type {
  AuditEntry,
  AuditOptions,
  BackupResult,
  CertificateRecord,
  CertifyOptions,
  CrlOptions,
  ImportedRecord,
  ImportOptions,
  ImportResult,
  InitOptions,
  InitResult,
  Issued,
  IssuerInfo,
  OpenOptions,
  Page,
  RenewOptions,
  RevokeIssuerOptions,
  RevokeOptions,
  RotateOptions,
  SearchOptions,
} from './types.js';
import { checkOptions, readPath } from './values/arguments.js';
import { readSerial } from './values/serial-number.js';
import { nowInSeconds } from './values/time.js';

/**
 * A CA in a folder. Any number of processes may have it open. It does what it is asked: who may ask
 * is for the caller to decide. A call that changes something resolves only once the change is durable.
 */
export class CertificateAuthority {
  readonly #folder: string;
  readonly #parts: Parts;
  readonly #crls: Crls;
  readonly #responder: OcspResponder;
  readonly #running = new Set<Promise<unknown>>();
  #closed: Promise<void> | undefined;

  private constructor(folder: string, parts: Parts) {
    if (parts?.store === undefined) throw errorWith('INVALID_ARGUMENT', 'Use CertificateAuthority.open().');
    this.#folder = folder;
    this.#parts = parts;
    this.#crls = new Crls(parts);
    this.#responder = new OcspResponder(parts);
  }

  /** Makes a root and an issuing CA, or takes an `existing` one, in a new or empty folder. */
  static async init(dir: string, options: InitOptions): Promise<InitResult> {
    return init(readPath('dir', dir), options);
  }

  static async open(dir: string, options: OpenOptions = {}): Promise<CertificateAuthority> {
    const folder = readPath('dir', dir);
    checkOptions(options, 'open()', 'passphrase', 'families', 'database');
    const { passphrase } = options;
    const keyring = new Keyring(folder, passphrase);
    await finishFolder(folder).catch((error) => {
      throw writeError(error, folder);
    });
    const configuration = readConfiguration(folder);
    const catalogue = catalogueOf(configuration.families, join(folder, CONFIGURATION_FILE), options.families);
    const store = await openStore(folder, options.database);
    const roster = new Roster(store);
    try {
      if (passphrase !== undefined && typeof passphrase !== 'function')
        await keyring.check(await roster.all());
    } catch (error) {
      await store.close();
      throw error;
    }
    return new CertificateAuthority(folder, { configuration, catalogue, store, roster, keyring });
  }

  /** By name. */
  get families(): ReadonlyMap<string, Family> {
    return new Map(this.#parts.catalogue);
  }

  get publicUrl(): string | undefined {
    return this.#parts.configuration.publicUrl;
  }

  /**
   * Issues every certificate, in order, or none. A request with a `csr` gets that key; nothing else
   * in the CSR is used. A live certificate that collides with a new one is revoked as superseded.
   */
  certify<Of extends Family = Family>(
    family: Of | string,
    requests: readonly (RequestOf<NoInfer<Of>> & { readonly csr?: Content | undefined })[],
    options?: CertifyOptions,
  ): Promise<Issued[]>;
  /** @internal */
  certify(
    family: Family,
    requests: unknown,
    options: CertifyOptions,
    hooks: IssuanceHooks,
  ): Promise<Issued[]>;
  certify(
    family: unknown,
    requests: unknown,
    options: CertifyOptions = {},
    hooks: IssuanceHooks = {},
  ): Promise<Issued[]> {
    return this.#run((parts) => certify(parts, family, requests, options, hooks));
  }

  /** The same request again, under today's template, with a new key. The old one is revoked only if the two collide. */
  renew(serialNumber: string, options: RenewOptions = {}): Promise<Issued> {
    return this.#run((parts) => renew(parts, readSerial(serialNumber), options));
  }

  /** Revokes the family's live certificates that meet all of the criteria, and gives them. */
  revoke<Of extends Family = Family>(
    family: Of | string,
    criteria: CriteriaOf<NoInfer<Of>>,
    options?: RevokeOptions,
  ): Promise<CertificateRecord[]>;
  /** @internal */
  revoke(
    family: Family,
    criteria: unknown,
    options: RevokeOptions,
    spares: Spares,
  ): Promise<CertificateRecord[]>;
  revoke(
    family: unknown,
    criteria: unknown,
    options: RevokeOptions = {},
    spares?: Spares,
  ): Promise<CertificateRecord[]> {
    return this.#run(({ store, catalogue }) => {
      const known = familyIn(catalogue, family);
      return revoke(store, { family: known.name, names: readCriteria(known, criteria) }, options, spares);
    });
  }

  /** Gives the certificate, or nothing if it was revoked already. An unknown serial number is an error. */
  revokeSerial(serialNumber: string, options: RevokeOptions = {}): Promise<CertificateRecord[]> {
    return this.#run(async ({ store }) => {
      const { serial } = await requireCertificate(store, readSerial(serialNumber));
      return revoke(store, { serial }, options);
    });
  }

  get(serialNumber: string): Promise<CertificateRecord | undefined> {
    return this.#run(async ({ store }) => {
      const stored = await store.certificate(readSerial(serialNumber));
      return stored && recordOf(stored, nowInSeconds());
    });
  }

  /** The latest expiry comes first. */
  search(options: SearchOptions = {}): Promise<Page<CertificateRecord>> {
    return this.#run(({ store }) => search(store, options));
  }

  /** The oldest entry comes first. */
  audit(options: AuditOptions = {}): Promise<Page<AuditEntry>> {
    return this.#run(({ store }) => audit(store, options));
  }

  /**
   * The CRL of the current issuing CA, or of the issuer with that id. It has every revocation made
   * before this call, in any process. A new one is signed after a revocation, and at half of its life.
   */
  crl(issuer?: string, options: CrlOptions = {}): Promise<Crl> {
    return this.#run(() => this.#crls.get(issuer, options));
  }

  /**
   * What to publish: the CRL of every CA that has not expired, so that a rotation loses no revocation.
   * One that cannot be renewed is given as it is, and named in `problems`. Throws if a revocation would be missing.
   */
  crls(options: CrlsOptions = {}): Promise<CrlBundle> {
    return this.#run(() => this.#crls.bundle(options));
  }

  /** DER in and out. A bad request gets OCSP's own refusal; a failure of the authority is thrown. */
  ocsp(request: Uint8Array): Promise<Buffer> {
    return this.#run(() => this.#responder.answer(request));
  }

  /** The root, if it is this CA's own, and then the issuing CAs from the oldest to the current. */
  issuers(): Promise<IssuerInfo[]> {
    return this.#run(overview);
  }

  /** Brings in a new issuing CA. The old one goes on answering for what it issued. */
  rotate(options: RotateOptions = {}): Promise<IssuerInfo> {
    return this.#run(async (parts) => {
      const { id } = await rotate(parts, options);
      return (await overview(parts)).find((info) => info.id === id) as IssuerInfo;
    });
  }

  /** Puts an earlier issuing CA on the root's CRL, and revokes all of its live certificates. */
  revokeIssuer(id: string, options: RevokeIssuerOptions = {}): Promise<void> {
    return this.#run((parts) => revokeIssuer(parts, id, options));
  }

  /** All or none. Importing again adds only what is new. */
  importRecords(records: readonly ImportedRecord[], options: ImportOptions = {}): Promise<ImportResult> {
    return this.#run((parts) => importRecords(parts, records, options));
  }

  /** A bearer token for the service. */
  createToken(options: GrantOptions): Promise<NewToken> {
    return this.#run((parts) => createToken(parts, options));
  }

  /** Lets the holder of one of this CA's certificates use the service. The grant passes to its renewals. */
  grantCertificate(serialNumber: string, options: GrantOptions): Promise<Grant> {
    return this.#run((parts) => grantCertificate(parts, readSerial(serialNumber), options));
  }

  /** Of tokens and of certificates, oldest first. */
  grants(): Promise<Grant[]> {
    return this.#run(listGrants);
  }

  /** Takes a grant's id, or its token. It ends the grant's browser sessions too. */
  revokeGrant(id: string, options: Pick<GrantOptions, 'actor'> = {}): Promise<Grant> {
    return this.#run((parts) => revokeGrant(parts, id, options));
  }

  /** Copies the CA, as of one moment, to a new or empty folder. The keys stay encrypted. */
  backup(path: string): Promise<BackupResult> {
    return this.#run(({ store }) => backUp(this.#folder, store, readPath('path', path)));
  }

  /** Lets the calls in flight finish. */
  close(): Promise<void> {
    this.#closed ??= Promise.allSettled(this.#running).then(() => this.#parts.store.close());
    return this.#closed;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal Throws unless the database answers and the issuing CA can sign. */
  checkHealth(): Promise<void> {
    return this.#run(async ({ roster, keyring }) => {
      const issuer = await roster.current();
      const now = nowInSeconds();
      issuer.validity(now, now, now);
      await keyring.signerOf(issuer);
    });
  }

  /** @internal */
  statistics(): Promise<Statistics> {
    return this.#run(({ store }) => statistics(store));
  }

  /** @internal */
  get credentials(): Credentials {
    return new Credentials((work) => this.#run(({ store }) => work(store)));
  }

  async #run<T>(work: (parts: Parts) => Promise<T>): Promise<T> {
    if (this.#closed) throw errorWith('INVALID_STATE', 'The authority is closed.');
    const running = work(this.#parts);
    this.#running.add(running);
    try {
      return await running;
    } finally {
      this.#running.delete(running);
    }
  }
}
