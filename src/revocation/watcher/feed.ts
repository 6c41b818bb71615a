import { CertpathError, errorWith } from '../../base/errors.js';
import { TrustStore } from '../../verify/trust-store.js';
import type { Certificate } from '../../x509/certificate.js';
import { Crl } from '../../x509/crl.js';
import { shownAddress } from '../network/download.js';

export type Role = 'trust' | 'intermediates' | 'crls';

export interface Problem {
  readonly error: CertpathError;
  /** Of the content that it is about. The same words about other content are a new problem. */
  readonly digest: string;
}

/** The reader skips what lies between PEM blocks, and so would not miss one that is cut off in its first line. */
function endsInsideBeginLine(content: Buffer): boolean {
  const tail = content.toString('latin1', Math.max(0, content.length - 100));
  return /-----END [^-\n]+-----\s*\n-{1,5}(B[A-Z0-9 ]*-{0,4})?$/.test(tail);
}

/** One file, URL or piece of fixed content, and the last of its contents that could be parsed. */
export class Feed {
  certificates: readonly Certificate[] = [];
  crls: readonly Crl[] = [];
  /** Of the content that those come from. */
  digest = '';
  /** Whether the first attempt to load it has ended, well or not. */
  isTried = false;
  /** Why its latest content could not be had or parsed. */
  loadProblem: Problem | undefined;
  /** What is wrong with its CRLs. */
  refusals: readonly Problem[] = [];
  /** Deltas that its CRLs announce and that are not in force. They are reported, but fail no refresh. */
  gaps: readonly Problem[] = [];
  /** The digest of its latest content, parsed or not. */
  #seen = '';

  constructor(
    readonly role: Role,
    readonly kind: 'file' | 'url' | 'fixed',
    readonly location: string,
  ) {}

  /** For messages and events. */
  get name(): string {
    return this.kind === 'url' ? shownAddress(this.location) : this.location;
  }

  get problems(): readonly Problem[] {
    return this.loadProblem ? [this.loadProblem, ...this.refusals] : this.refusals;
  }

  /** `fetch` gives undefined when the content is still what it last took. */
  async load(fetch: () => Promise<Buffer | undefined>): Promise<void> {
    try {
      const content = await fetch();
      if (content) await this.#take(content);
      this.loadProblem = undefined;
    } catch (cause) {
      const error =
        cause instanceof CertpathError
          ? cause
          : errorWith('UNREADABLE_FILE', `Cannot load ${this.name}: ${cause}.`, { cause });
      this.loadProblem = { error, digest: this.#seen };
    }
    this.isTried = true;
  }

  async #take(content: Buffer): Promise<void> {
    // An update empties the verifier's cache, so the same bytes must not cause one.
    const { subtle } = process.getBuiltinModule('node:crypto');
    this.#seen = Buffer.from(await subtle.digest('SHA-256', content)).toString('base64');
    if (this.#seen === this.digest) return;
    const { name } = this;
    if (endsInsideBeginLine(content)) throw errorWith('DAMAGED_INPUT', `${name} is cut off in a BEGIN line.`);
    // The size has been checked against the watcher's own limit.
    const options = { name, limits: { bundleBytes: content.length || 1, crlBytes: content.length || 1 } };
    if (this.role === 'crls') this.crls = await Crl.allFromAsync(content, options);
    else this.certificates = (await TrustStore.fromAsync(content, options)).certificates;
    this.digest = this.#seen;
  }
}
