// No certificate leaves the authority unless libcrypto accepts it, strictly and for its purpose.
import { DEFAULT_LIMITS } from '../../base/limits.js';
import type { CertificateDraft, DraftName } from '../../native/issue-declarations.js';
import type { VerifyFailure } from '../../verify/result.js';
import { Verifier } from '../../verify/verifier.js';
import { type Certificate, parsedCertificate } from '../../x509/certificate.js';
import { BYTES } from '../../x509/certificate-input.js';
import { VerifyErrorCode } from '../../x509/error-codes.js';
import type { Purpose } from '../../x509/purposes.js';
import type { Issuer } from '../signing/issuer.js';
import type { Signer } from '../signing/signer.js';
import { type Plan, RequestError } from '../templates/index.js';
import { wildcardOver } from '../templates/names/dns.js';
import { quoted } from '../templates/refusal.js';

const CONSTRAINT_ERRORS: readonly number[] = [
  VerifyErrorCode.PERMITTED_VIOLATION,
  VerifyErrorCode.EXCLUDED_VIOLATION,
  VerifyErrorCode.UNSUPPORTED_NAME_SYNTAX,
];

const fieldWith = ({ fields }: Plan, value: string | undefined): string | undefined =>
  Object.keys(fields).find((name) => [fields[name]].flat().includes(value));

/** A verifier would throw, and not say which request was at fault. */
function checkSize(certificate: Certificate, { index }: Plan): void {
  const { length } = certificate[BYTES];
  const most = DEFAULT_LIMITS.certificateBytes;
  if (length <= most) return;
  const problem = `Its certificate would have ${length} bytes, and the limit is ${most}. Ask for fewer or shorter names.`;
  throw new RequestError(index, undefined, problem);
}

export class SelfCheck {
  readonly #issuer: Issuer;
  readonly #verifiers = new Map<string, Verifier>();
  readonly #excludedHosts: readonly string[];

  constructor(issuer: Issuer) {
    this.#issuer = issuer;
    this.#excludedHosts = issuer.path
      .flatMap(({ nameConstraints }) => nameConstraints?.excluded ?? [])
      .flatMap(({ type, value }) => (type === 'dns' && !value.startsWith('.') ? value.toLowerCase() : []));
  }

  /** Throws the request's error. `draft` and `signer` serve to find out which name is at fault. */
  async check(certificate: Certificate, plan: Plan, draft: CertificateDraft, signer: Signer): Promise<void> {
    checkSize(certificate, plan);
    this.#checkWildcards(plan);
    const failure = await this.#failureOf(certificate, plan.purpose);
    if (!failure) return;
    if (!CONSTRAINT_ERRORS.includes(failure.code)) {
      const culprit = failure.depth === 0 ? '' : ` (${failure.certificate?.subject})`;
      const problem = `Its certificate would not verify for the purpose ${plan.purpose}: ${failure.message}${culprit}.`;
      throw new RequestError(plan.index, 'template', problem);
    }
    const name = (await this.#refusedName(plan, draft, signer)) ?? certificate.commonName;
    const problem = `The CA's name constraints do not allow ${name === undefined ? 'its subject' : quoted(name)}: ${failure.message}.`;
    throw new RequestError(plan.index, fieldWith(plan, name), problem, { forbiddenName: name });
  }

  /** libcrypto compares a wildcard with a constraint as plain text, and a client then matches it to the excluded host. */
  #checkWildcards(plan: Plan): void {
    for (const host of this.#excludedHosts) {
      const wildcard = wildcardOver(host);
      if (!plan.altNames.some(([type, value]) => type === 'dns' && value === wildcard)) continue;
      const problem = `${quoted(wildcard)} covers ${quoted(host)}, which the CA's name constraints exclude.`;
      throw new RequestError(plan.index, fieldWith(plan, wildcard), problem);
    }
  }

  async #failureOf(certificate: Certificate, purpose: Purpose): Promise<VerifyFailure | undefined> {
    const strict = await this.#verifier(purpose, true).verify(certificate);
    if (strict.ok) return undefined;
    const own = strict.errors.find(({ depth }) => depth === 0);
    if (own) return own;
    // A CA that was taken over may bend RFC 5280 itself, as easy-rsa's does. That is no fault of the request.
    const lenient = await this.#verifier(purpose, false).verify(certificate);
    return lenient.ok ? undefined : lenient.error;
  }

  /** libcrypto does not say which name it refused, so it is shown one at a time. These are thrown away. */
  async #refusedName(plan: Plan, draft: CertificateDraft, signer: Signer): Promise<string | undefined> {
    const probeOf = (name: DraftName): CertificateDraft => ({
      ...draft,
      key: 'p256',
      subject: [],
      altNames: [name],
    });
    for (const signed of await signer.certificates(plan.altNames.map(probeOf))) {
      if (!Array.isArray(signed)) continue;
      const probe = parsedCertificate(signed[0]);
      const failure = await this.#failureOf(probe, 'any');
      if (failure && CONSTRAINT_ERRORS.includes(failure.code)) return probe.altNames[0]?.value;
    }
    return undefined;
  }

  #verifier(purpose: Purpose, strict: boolean): Verifier {
    const key = `${purpose} ${strict}`;
    const { root, path } = this.#issuer;
    const verifier =
      this.#verifiers.get(key) ??
      new Verifier({
        trust: root,
        untrusted: path.slice(0, -1),
        purpose,
        flags: strict ? ['x509_strict'] : [],
        collectErrors: true,
        cacheSize: 0,
      });
    this.#verifiers.set(key, verifier);
    return verifier;
  }
}
