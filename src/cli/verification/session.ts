import { isAbsolute } from 'node:path';
import { errorWith } from '../../base/errors.js';
import { describe } from '../../base/options.js';
import { onFile } from '../../input/file.js';
import { addon } from '../../native/addon.js';
import type { Binary, ContextHandle, Outcome, StoreHandle } from '../../native/declarations.js';
import type { ContextView, VerifyCallback } from '../../verify/context-view.js';
import { converse, converseSync } from '../../verify/conversation.js';
import type { Crl } from '../../x509/crl.js';
import { downloadCrls } from './crl-download.js';
import { DOWNLOAD_LIMITS } from './download.js';
import { loadCaFile } from './files.js';
import type { Request } from './request.js';

/** Room for a CRL and its delta, so that a download's own limit always comes first. */
const ANSWER_TIMEOUT = 3 * DOWNLOAD_LIMITS.milliseconds;

export interface Run {
  readonly outcome: Outcome;
  /** What the context holds at the end. An error stays there after a callback has let it pass. */
  readonly storedError: number;
}

function addCaStore(store: StoreHandle, uri: string | undefined): void {
  try {
    addon.storeAddLookup(store, 'uri', uri);
  } catch (error) {
    // For a plain path that is missing, libcrypto's reason is "unregistered scheme".
    if (uri !== undefined && (isAbsolute(uri) || !uri.includes(':'))) onFile(uri, (fs) => fs.statSync(uri));
    throw error;
  }
}

function openStore({ trusted, caFile, caPath, caStore, fileOptions }: Request): StoreHandle {
  if (trusted.length > 0 && [caFile, caPath, caStore].some(({ location }) => location !== undefined)) {
    throw errorWith('INVALID_OPTION', '-trusted cannot be used with -CAfile, -CApath or -CAstore.');
  }
  const store = addon.newStore();
  if (caFile.location !== undefined) {
    const { certificates, crls } = loadCaFile(caFile.location, fileOptions);
    addon.storeAddCertificates(store, certificates);
    for (const crl of crls) addon.storeAddCrl(store, crl.handle);
  } else if (caFile.useDefault) {
    addon.storeAddLookup(store, 'file');
  }
  if (caPath.location !== undefined || caPath.useDefault)
    addon.storeAddLookup(store, 'directory', caPath.location);
  if (caStore.location !== undefined || caStore.useDefault) addCaStore(store, caStore.location);
  return store;
}

/** The last one counts. As in openssl, malformed hexadecimal is an empty id. */
function distinguishingId(options: readonly string[]): Buffer | undefined {
  const ids = options.map((option) => {
    const [, name, value = ''] = /^([^:]*)(?::(.*))?$/s.exec(option) ?? [];
    if (name === 'distid') return Buffer.from(value);
    if (name !== 'hexdistid') {
      throw errorWith(
        'INVALID_OPTION',
        `-vfyopt takes distid:TEXT or hexdistid:HEX, not ${describe(option)}.`,
      );
    }
    return Buffer.from(/^(:|[\da-f]{2})*$/i.test(value) ? value.replaceAll(':', '') : '', 'hex');
  });
  return ids.at(-1);
}

/** One store, and a context for each target, both set up as `openssl verify` does it. It prints nothing. */
export class Session {
  readonly store: StoreHandle;
  /** The CRLs that the latest verification has fetched. */
  downloaded: Crl[] = [];
  readonly #request: Request;
  readonly #warn: (message: string) => void;

  /** `warn` hears why a CRL could not be downloaded. */
  constructor(request: Request, warn: (message: string) => void) {
    this.#request = request;
    this.store = openStore(request);
    this.#warn = warn;
  }

  async verify(target: Binary, callback: VerifyCallback): Promise<Run> {
    const handle = addon.newContext(this.store, undefined, undefined);
    try {
      this.prepare(handle, target);
      this.downloaded = [];
      const findCrls = async ({ currentCertificate }: ContextView) => {
        const crls = currentCertificate ? await downloadCrls(currentCertificate, this.#warn) : [];
        this.downloaded.push(...crls);
        return crls;
      };
      const outcome = this.#request.downloadCrls
        ? await converse({ handle, callback, findCrls }, ANSWER_TIMEOUT)
        : converseSync({ handle, callback });
      return { outcome, storedError: addon.contextState(handle)[0] };
    } finally {
      addon.contextDispose(handle);
    }
  }

  prepare(context: ContextHandle, target: Binary): void {
    const { trusted, untrusted, crls, parameters, profile, signatureOptions } = this.#request;
    addon.contextSetTarget(context, target, distinguishingId(signatureOptions));
    if (untrusted.length > 0) addon.contextSetUntrusted(context, untrusted);
    if (trusted.length > 0) addon.contextSetTrustedStack(context, trusted);
    if (crls.length > 0) {
      addon.contextSetCrls(
        context,
        crls.map((crl) => crl.handle),
      );
    }
    addon.contextSetParameters(context, parameters);
    // Each of these fills only what is unset, so a profile's trust id wins over the purpose's.
    if (profile !== undefined) addon.contextSetDefault(context, profile);
    if (parameters.purpose !== undefined) addon.contextPurposeInherit(context, 0, parameters.purpose, 0);
  }
}
