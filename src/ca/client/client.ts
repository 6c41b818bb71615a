import { errorWith } from '../../base/errors.js';
import { describe } from '../../base/options.js';
import type {
  AuditJson,
  CertificateAnswer,
  CertificateJson,
  CertifyAnswer,
  IssuerJson,
  PageJson,
  RevokeAnswer,
  RevokeQuery,
  VerifyAnswer,
  VerifyQuery,
} from '../service/api/types.js';
import type { ssl, vpn } from '../templates/built-in.js';
import type { CriteriaOf, Family, RequestOf } from '../templates/types.js';
import type { AuditOptions, SearchOptions } from '../types.js';
import { type CaClientOptions, Transport } from './transport.js';

/** A built-in family's name gives its types, and so does a family of your own. Any other name is not checked. */
type FamilyOf<Given> = Given extends Family
  ? Given
  : Given extends 'ssl'
    ? typeof ssl
    : Given extends 'vpn'
      ? typeof vpn
      : Family;

/** Even escaped, ".." would lead to another route. */
function segment(what: string, given: unknown): string {
  if (typeof given === 'string' && /^\w[\w:= -]*$/.test(given)) return encodeURIComponent(given);
  throw errorWith('INVALID_ARGUMENT', `${describe(given)} is not a ${what}.`);
}

const familyPath = (family: Family | string): string =>
  `/ca/template/${segment('family', typeof family === 'object' ? family?.name : family)}`;
const certificatePath = (serialNumber: string): string =>
  `/ca/certificates/${segment('serial number', serialNumber)}`;

/** The service's JSON routes. A refusal throws a `ServiceError`. */
export class CaClient {
  readonly #transport: Transport;

  constructor(options: CaClientOptions) {
    this.#transport = new Transport(options);
  }

  async certify<const Given extends Family | string>(
    family: Given,
    requests: readonly (RequestOf<FamilyOf<NoInfer<Given>>> & { readonly csr?: string | undefined })[],
  ): Promise<CertifyAnswer> {
    return this.#transport.call(`${familyPath(family)}/certifyJSON`, {}, { requests });
  }

  /** Of the client certificate that this client was made with. */
  renew(options: { readonly csr?: string | undefined } = {}): Promise<CertifyAnswer> {
    return this.#transport.call('/ca/renew', {}, options);
  }

  async revoke<const Given extends Family | string>(
    family: Given,
    criteria: CriteriaOf<FamilyOf<NoInfer<Given>>>,
    options: RevokeQuery = {},
  ): Promise<RevokeAnswer> {
    // JSON would drop an undefined value, and so revoke more than was meant. The service refuses a null.
    const body = Object.fromEntries(Object.entries(criteria).map(([key, value]) => [key, value ?? null]));
    return this.#transport.call(`${familyPath(family)}/revokeJSON`, options, body);
  }

  async revokeSerial(serialNumber: string, options: RevokeQuery = {}): Promise<RevokeAnswer> {
    return this.#transport.call(`${certificatePath(serialNumber)}/revoke`, {}, options);
  }

  async get(serialNumber: string): Promise<CertificateAnswer> {
    return this.#transport.call(certificatePath(serialNumber));
  }

  search(options: SearchOptions = {}): Promise<PageJson<CertificateJson>> {
    return this.#transport.call('/ca/certificates', options);
  }

  audit(options: AuditOptions = {}): Promise<PageJson<AuditJson>> {
    return this.#transport.call('/ca/audit', options);
  }

  async issuers(): Promise<readonly IssuerJson[]> {
    return (await this.#transport.call<{ items: IssuerJson[] }>('/ca/issuers')).items;
  }

  verify(query: VerifyQuery): Promise<VerifyAnswer> {
    return this.#transport.call('/ca/verify', {}, { ...query });
  }

  /** Drops its connections, and with them any call in flight. Idle ones do not keep a process alive. */
  close(): void {
    this.#transport.close();
  }
}
