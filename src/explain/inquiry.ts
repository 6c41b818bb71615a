// Gathers the facts about a result. Each comes from libcrypto: by running the verification again,
// or by asking it one question.
import { addon } from '../native/addon.js';
import type { Binary, ContextHandle, NativeParameters } from '../native/declarations.js';
import { converseSync } from '../verify/conversation.js';
import type { Evidence } from '../verify/evidence.js';
import { type Certificate, parsedCertificate } from '../x509/certificate.js';
import { BYTES } from '../x509/certificate-input.js';
import { type Crl, parsedCrl } from '../x509/crl.js';
import type { VerifyErrorName } from '../x509/error-codes.js';
import { VerifyErrorCode as Code } from '../x509/error-codes.js';
import { type VerifyFlag, verifyFlags } from '../x509/flags.js';
import { type Fault, isSame, UNANCHORED } from './noise.js';
import type { Dialect } from './words.js';

/** The sentences are for people, and may change in any release. Programs go by `code` or `name`. */
export interface Problem {
  /** A `VerifyErrorCode`, or a number that only a newer libcrypto knows. */
  readonly code: number;
  readonly name: VerifyErrorName;
  /** 0 is the target, 1 its issuer, and so on. */
  readonly depth: number;
  /** Undefined only when there is none, as for a raw key. */
  readonly certificate: Certificate | undefined;
  /** True when it is about the chain of a CRL's signer; `depth` then counts in that chain. */
  readonly inCrlPath: boolean;
  /** What is wrong, and where. One line, with no control or invisible character. */
  readonly cause: string;
  /** What to do about it. */
  readonly fix: string;
}

export interface Survey {
  readonly faults: readonly Fault[];
  readonly chain: readonly Certificate[];
  readonly untrustedCount: number;
  /** It stopped at an untrusted chain that is too large to go on with. */
  readonly gaveUp: boolean;
}

export interface Candidate {
  readonly certificate: Certificate;
  readonly trusted: boolean;
}

const PROFILE_PURPOSES: Readonly<Record<string, string>> = {
  pkcs7: 'smimesign',
  smime_sign: 'smimesign',
  ssl_client: 'sslclient',
  ssl_server: 'sslserver',
  code_sign: 'codesign',
};

/** Each candidate can cost a signature check, and a peer chooses how many there are. */
const MOST_CANDIDATES = 16;

/**
 * Anyone can send a chain that leads to no anchor, with names and constraints that take minutes to
 * compare. The verification never got that far, and neither does a survey, above this size.
 */
const MOST_UNTRUSTED_BYTES = 32 * 2 ** 10;

export const bitsOf = (...flags: VerifyFlag[]): number => verifyFlags.toBits('flags', flags) ?? 0;

/** Runs a context past every error, and disposes of it. Tolerated errors are left out. */
function survey(context: ContextHandle, changes: NativeParameters, firstUntrusted = false): Survey {
  const faults: Fault[] = [];
  let gaveUp = false;
  try {
    addon.contextSetParameters(context, changes);
    const [status, links, untrustedCount, , , details] = converseSync({
      handle: context,
      firstUntrusted,
      callback(ok, view) {
        if (ok !== 0) return true;
        const { error: code, errorDepth: depth, currentCertificate: certificate, inCrlPath } = view;
        faults.push({ code, depth, certificate, inCrlPath, chain: inCrlPath ? view.chain : [] });
        // The path of a CRL's signer must fail, or its parent would go on to trust the CRL.
        if (inCrlPath) return false;
        gaveUp =
          UNANCHORED.includes(code) &&
          view.chain.reduce((size, link) => size + link[BYTES].length, 0) > MOST_UNTRUSTED_BYTES;
        return !gaveUp;
      },
    });
    const chain = links.map(parsedCertificate);
    const [code, depth = 0] = details?.[0].at(-1) ?? [];
    // libcrypto can give up without a call of the callback.
    if (status !== 1 && code !== undefined && faults.length === 0)
      faults.push({ code, depth, certificate: chain[depth], inCrlPath: false, chain });
    return {
      faults: faults.map((fault) => (fault.inCrlPath ? fault : { ...fault, chain })),
      chain,
      untrustedCount,
      gaveUp,
    };
  } finally {
    addon.contextDispose(context);
  }
}

export class Inquiry {
  readonly #surveys = new Map<string, Survey>();
  #untrusted: Certificate[] | undefined;

  constructor(
    /** Undefined when the result stands alone. */
    readonly evidence: Evidence | undefined,
    readonly say: Dialect,
  ) {}

  get parameters(): NativeParameters {
    return this.evidence?.parameters ?? {};
  }

  /** Whether a certificate or a CRL that is not found can be said not to have been there. */
  get knowsTrust(): boolean {
    return this.evidence?.grounds !== undefined;
  }

  /** The time as of which dates were judged, in seconds. */
  get time(): number | undefined {
    return this.parameters.time ?? this.evidence?.clock;
  }

  get purpose(): { id: number; name: string } | undefined {
    const { purpose } = this.parameters;
    const implied = PROFILE_PURPOSES[this.evidence?.profile ?? ''];
    const found = addon.purposes().find(([id, name]) => (purpose ? id === purpose : name === implied));
    return found && { id: found[0], name: found[1] };
  }

  get untrusted(): readonly Certificate[] {
    this.#untrusted ??= this.evidence?.untrusted.map(parsedCertificate) ?? [];
    return this.#untrusted;
  }

  has(flag: VerifyFlag): boolean {
    return ((this.parameters.flags ?? 0) & bitsOf(flag)) === bitsOf(flag);
  }

  /** All the errors of the verification, or of one with other parameters. */
  survey(changes: NativeParameters = {}): Survey | undefined {
    const { grounds, firstUntrusted } = this.evidence ?? {};
    if (!grounds) return undefined;
    const key = JSON.stringify(changes);
    const known =
      this.#surveys.get(key) ?? survey(grounds.open(), { ...this.#clock, ...changes }, firstUntrusted);
    this.#surveys.set(key, known);
    return known;
  }

  /** Whether these parameters make this error go away, which proves that their lack is its cause. */
  isCuredBy(fault: Fault, changes: NativeParameters): boolean {
    const same = (other: Fault): boolean => isSame(fault, other);
    return this.survey()?.faults.some(same) === true && this.survey(changes)?.faults.some(same) === false;
  }

  /** libcrypto skips the dates of a certificate whose issuer it has not found. This has it check them. */
  dateErrorsOf(certificate: Certificate): number[] {
    const { time } = { ...this.parameters, ...this.#clock };
    if (time === undefined) return [];
    const context = addon.newContext(addon.newStore(), undefined, undefined);
    addon.contextSetTarget(context, certificate[BYTES]);
    addon.contextSetTrustedStack(context, [certificate[BYTES]]);
    const dated: number[] = [Code.CERT_NOT_YET_VALID, Code.CERT_HAS_EXPIRED];
    return survey(context, { time, flags: bitsOf('partial_chain') })
      .faults.map(({ code }) => code)
      .filter((code) => dated.includes(code));
  }

  /** The other certificates, trusted ones first, that have the name of this one's issuer. */
  issuersOf(certificate: Certificate): Candidate[] {
    const named = (bytes: Binary): boolean =>
      addon.checkIssued(bytes, certificate[BYTES]) !== Code.SUBJECT_ISSUER_MISMATCH;
    return this.#candidates(certificate, true, named).filter(
      (other) => !other.certificate.equals(certificate),
    );
  }

  /** The certificates, trusted ones first, that have this one's own name. It may be among them. */
  namesakesOf(certificate: Certificate): Candidate[] {
    return this.#candidates(certificate, false, (bytes) => addon.haveSameSubject(bytes, certificate[BYTES]));
  }

  /** Every CRL that was given, and those that the store has for this certificate's issuer. */
  crlsAround(certificate: Certificate): Crl[] {
    const grounds = this.evidence?.grounds;
    if (!grounds) return [];
    return [...grounds.crls, ...addon.storeCrlsFor(grounds.store, certificate[BYTES]).map(parsedCrl)];
  }

  /** Holds the clock at its earlier reading. A time would override `no_check_time`. */
  get #clock(): NativeParameters {
    return this.parameters.time !== undefined || this.has('no_check_time')
      ? {}
      : { time: this.evidence?.clock };
  }

  #candidates(certificate: Certificate, likeIssuer: boolean, named: (bytes: Binary) => boolean): Candidate[] {
    const { grounds, untrusted = [] } = this.evidence ?? {};
    const trusted =
      grounds?.trustedStack?.filter(named) ??
      (grounds ? addon.storeCertificatesNamed(grounds.store, certificate[BYTES], likeIssuer) : []);
    const candidates = (list: readonly Binary[], trusted: boolean): Candidate[] =>
      list.slice(0, MOST_CANDIDATES).map((bytes) => ({ certificate: parsedCertificate(bytes), trusted }));
    return [...candidates(trusted, true), ...candidates(untrusted.filter(named), false)];
  }
}

/** A fault that is about a certificate, as a diagnosis gets it. */
export interface Case extends Fault {
  readonly certificate: Certificate;
  /** Such as `the intermediate "Example CA"`. */
  readonly it: string;
  /** The same, to begin a sentence. */
  readonly It: string;
}

export interface Finding {
  /** One sentence that names the certificate and the cause. */
  readonly cause: string;
  readonly detail?: string | false | undefined;
  /** Without it, the usual one for the error code applies. */
  readonly fix?: string | undefined;
}

/** Gives nothing when it cannot establish the cause. */
export type Diagnosis = (found: Case, inquiry: Inquiry) => Finding | undefined;
export type Diagnoses = { readonly [Name in keyof typeof Code]?: Diagnosis };
