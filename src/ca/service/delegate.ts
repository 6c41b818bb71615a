import { errorWith } from '../../base/errors.js';
import { OVERSEERS, requireRole, WRITERS } from '../access/roles.js';
import { Scope } from '../access/scope.js';
import type { Grant } from '../access/types.js';
import type { CertificateAuthority } from '../authority.js';
import type { IssuanceHooks } from '../issuance/certify.js';
import type { Statistics } from '../status/records.js';
import type { Names } from '../store/certificates.js';
import { hasName } from '../store/revocation.js';
import { keysOf } from '../templates/define-family.js';
import { type Family, familyIn, type Plan, RequestError, readCriteria } from '../templates/index.js';
import { wildcardOver } from '../templates/names/dns.js';
import { quoted } from '../templates/refusal.js';
import type {
  AuditEntry,
  AuditOptions,
  CertificateRecord,
  Issued,
  IssuerInfo,
  Page,
  RevokeOptions,
  SearchOptions,
} from '../types.js';
import { type Examination, type ExamineOptions, examine } from './examine.js';

/** How many records one search may pass over in looking for an issuer's own. */
const MOST_SCANNED = 5000;
const SCAN = 500;

type Revoking = Omit<RevokeOptions, 'actor' | 'onRemaining'>;

/** What revoking by name did, and the valid certificates with those names that it left. */
export interface Outcome {
  readonly revoked: CertificateRecord[];
  readonly remaining: CertificateRecord[];
  /** How many more it left, which the grant may not see. */
  readonly hidden: number;
}

const forbidden = (message: string): Error => errorWith('FORBIDDEN', message);

/** Whether some host answers to both. Either may be a wildcard. */
const overlap = (one: string, other: string): boolean =>
  one === other || wildcardOver(one) === other || one === wildcardOver(other);

/** The authority, as one grant may use it. Rights come from the grant alone. */
export class Delegate {
  readonly grant: Grant;
  readonly #authority: CertificateAuthority;
  readonly #catalogue: ReadonlyMap<string, Family>;
  readonly #scope: Scope | undefined;
  readonly #actor: string;
  readonly #ownNames: readonly string[];

  /** `ownNames` are the service's. With a certificate for one, an issuer could collect other callers' tokens. */
  constructor(authority: CertificateAuthority, grant: Grant, ownNames: readonly string[]) {
    this.grant = grant;
    this.#authority = authority;
    this.#catalogue = authority.families;
    // Closed for any role that is not known to be free of limits.
    this.#scope = OVERSEERS.includes(grant.role) ? undefined : new Scope(grant);
    this.#actor = `${grant.name} (${grant.id})`;
    this.#ownNames = ownNames;
  }

  get families(): ReadonlyMap<string, Family> {
    return new Map([...this.#catalogue].filter(([name]) => this.#scope?.hasFamily(name) ?? true));
  }

  family(name: string): Family {
    if (this.#catalogue.has(name) && !this.families.has(name))
      throw forbidden(`Your grant does not cover the family ${name}.`);
    return familyIn(this.families, name);
  }

  async certify(
    name: string,
    requests: readonly unknown[],
    signal?: AbortSignal,
    pack?: IssuanceHooks['pack'],
  ): Promise<Issued[]> {
    requireRole(this.grant, WRITERS);
    const family = this.family(name);
    const scope = this.#scope;
    const options = { actor: this.#actor, signal, mayRevoke: scope && this.#owns };
    const authorize = scope && ((plan: Plan) => this.#checkPlan(scope, family, plan));
    return this.#authority.certify(family, requests, options, { authorize, pack });
  }

  async revoke(name: string, criteria: unknown, options: Revoking = {}): Promise<Outcome> {
    requireRole(this.grant, WRITERS);
    const family = this.family(name);
    const names = readCriteria(family, criteria);
    // Before the look-up, whose answer would tell whether somebody else's name is in use.
    const stray = this.#scope?.firstStray(family, names);
    if (stray) throw forbidden(this.#outside(stray));
    let left: CertificateRecord[] = [];
    const onRemaining = (records: CertificateRecord[]): void => {
      left = records;
    };
    // Another's certificate that is revoked, or has the name under some other key, must not keep an issuer from revoking its own.
    const spares = (record: CertificateRecord): boolean =>
      !this.#owns(record) && (record.status !== 'valid' || !names.every((one) => hasName(record.names, one)));
    const revoking = { ...this.#guarded(options), onRemaining };
    const revoked = await this.#authority.revoke(family, criteria, revoking, spares);
    const remaining = left.filter(this.#owns);
    const hidden = this.#scope?.coversAny(family, names) ? left.length - remaining.length : 0;
    return { revoked, remaining, hidden };
  }

  async revokeSerial(serialNumber: string, options: Revoking = {}): Promise<CertificateRecord[]> {
    requireRole(this.grant, WRITERS);
    await this.get(serialNumber);
    return this.#authority.revokeSerial(serialNumber, this.#guarded(options));
  }

  /** An unknown serial number is an error. */
  async get(serialNumber: string): Promise<CertificateRecord> {
    const record = await this.#authority.get(serialNumber);
    if (!record) throw errorWith('NOT_FOUND', 'This CA has no certificate with that serial number.');
    if (this.#owns(record)) return record;
    throw forbidden(`The certificate ${record.serialNumber} is outside your grant.`);
  }

  /** An issuer's page may be short, or empty, and still have a `next`. */
  async search(options: SearchOptions = {}): Promise<Page<CertificateRecord>> {
    const first = await this.#authority.search(options);
    if (!this.#scope) return first;
    const limit = first.items.length;
    const items = first.items.filter(this.#owns);
    let { next } = first;
    for (
      let scanned = 0;
      next !== undefined && items.length < limit && scanned < MOST_SCANNED;
      scanned += SCAN
    ) {
      let page = await this.#authority.search({ ...options, after: next, limit: SCAN });
      // The cursor must stand after the last record that fits.
      const surplus = page.items.filter(this.#owns)[limit - items.length];
      const fitting = surplus ? page.items.indexOf(surplus) : SCAN;
      if (surplus) page = await this.#authority.search({ ...options, after: next, limit: fitting });
      items.push(...page.items.filter(this.#owns));
      next = page.next;
    }
    return { items, next };
  }

  async audit(options: AuditOptions = {}): Promise<Page<AuditEntry>> {
    requireRole(this.grant, OVERSEERS);
    return this.#authority.audit(options);
  }

  async statistics(): Promise<Statistics> {
    requireRole(this.grant, OVERSEERS);
    return this.#authority.statistics();
  }

  /** The warnings name the server's files, so an issuer gets none. */
  async issuers(): Promise<IssuerInfo[]> {
    const issuers = await this.#authority.issuers();
    return this.#scope ? issuers.map((issuer) => ({ ...issuer, warnings: [] })) : issuers;
  }

  verify(options: ExamineOptions): Promise<Examination> {
    return examine(this.#authority, options);
  }

  readonly #owns = ({ family, names }: CertificateRecord): boolean => {
    if (!this.#scope) return true;
    const known = family === undefined ? undefined : this.#catalogue.get(family);
    return known !== undefined && this.#scope.holds(known, names);
  };

  #guarded({ mayRevoke, ...options }: Revoking): RevokeOptions {
    const both = (record: CertificateRecord): boolean | Promise<boolean> =>
      this.#owns(record) && (mayRevoke?.(record) ?? true);
    return { ...options, actor: this.#actor, mayRevoke: this.#scope || mayRevoke ? both : undefined };
  }

  #outside([key, value]: Names[number]): string {
    return `Your grant does not cover the ${key} ${quoted(value)}. It covers ${this.grant.names.join(', ')}.`;
  }

  #checkPlan(scope: Scope, family: Family, { index, template, names }: Plan): void {
    const fields = family.templates.find(({ name }) => name === template)?.fields ?? [];
    const refuse = (name: Names[number] | undefined, problem: string): Error => {
      const field = fields.find(
        (one) => keysOf(one).includes(name?.[0] ?? '') && hasName(names, [one.name, name?.[1] ?? '']),
      );
      return new RequestError(index, field?.name, problem, { code: 'FORBIDDEN' });
    };
    const stray = scope.firstStray(family, names);
    if (stray) throw refuse(stray, this.#outside(stray));
    if (!scope.holds(family, names))
      throw refuse(undefined, `It needs a name that your grant covers: ${this.grant.names.join(', ')}.`);
    const own = names.find(
      ([key, value]) =>
        (key === 'dns' || key === 'ip') && this.#ownNames.some((name) => overlap(name, value)),
    );
    if (own) throw refuse(own, `${quoted(own[1])} would stand for the CA's service itself. Ask an admin.`);
  }
}
