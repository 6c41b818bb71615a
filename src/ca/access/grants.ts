// Making, listing and ending grants.
import { createHash, randomBytes } from 'node:crypto';
import { errorWith } from '../../base/errors.js';
import { choice, invalidOption, listOption, requiredText, suggestion } from '../../base/options.js';
import { dateOf } from '../../x509/fields.js';
import type { Parts } from '../signing/parts.js';
import { recordOf, requireCertificate } from '../status/records.js';
import type { Credential, Role, StoredGrant } from '../store/grants.js';
import { type Catalogue, familyIn } from '../templates/index.js';
import { isNameKind } from '../templates/kinds.js';
import { quoted } from '../templates/refusal.js';
import type { Acting } from '../types.js';
import { checkOptions, isPlainLine, readActor, readDate } from '../values/arguments.js';
import { nowInSeconds, toDate } from '../values/time.js';
import { readNamePattern } from './name-pattern.js';
import { ROLES } from './roles.js';
import { ALL, type Limited } from './scope.js';
import type { Grant, GrantOptions, NewToken } from './types.js';

export function grantOf(stored: StoredGrant, now: number): Grant {
  const { id, name, role, families, names, expiresAt, revokedAt } = stored;
  const isExpired = expiresAt !== undefined && expiresAt <= now;
  return {
    id,
    name,
    role,
    families,
    names,
    serialNumber: stored.serial,
    status: revokedAt === undefined ? (isExpired ? 'expired' : 'valid') : 'revoked',
    createdAt: dateOf(stored.createdAt),
    expiresAt: toDate(expiresAt),
    revokedAt: toDate(revokedAt),
  };
}

/** A pattern for a misspelt field would leave the right one without a limit. */
function checkKeys({ families, names }: Limited, catalogue: Catalogue): void {
  const named = families.filter((name) => name !== ALL).map((name) => familyIn(catalogue, name));
  const textFields = (families.includes(ALL) ? [...catalogue.values()] : named)
    .flatMap(({ templates }) => templates.flatMap(({ fields }) => fields))
    .flatMap(({ name, kind }) => (kind === 'text' ? name : []));
  for (const pattern of names.filter((name) => name !== ALL)) {
    const { key } = readNamePattern(pattern);
    if (isNameKind(key) || textFields.includes(key)) continue;
    const hint = suggestion(key, new Set(['dns', 'ip', 'email', 'uri', 'spiffe', ...textFields]));
    throw errorWith(
      'INVALID_OPTION',
      `In ${quoted(pattern)}, ${key} is no kind of name, and no text field of these families. ${hint}`,
    );
  }
}

function readLimits(role: Role, options: GrantOptions, catalogue: Catalogue): Limited {
  const texts = (name: 'families' | 'names'): string[] =>
    listOption(name, options[name], (item) => requiredText(`Each item of ${name}`, item)) ?? [];
  const limits = { families: texts('families'), names: texts('names') };
  const given = [limits.families, limits.names].filter(({ length }) => length > 0).length;
  if (role !== 'issuer' && given > 0)
    throw errorWith(
      'INVALID_OPTION',
      `Only an issuer is limited by families and names, and an ${role} is not.`,
      { options: ['families', 'names'] },
    );
  if (role === 'issuer' && given < 2)
    throw errorWith('INVALID_OPTION', 'An issuer needs both families and names. "*" stands for all.', {
      options: ['families', 'names'],
    });
  checkKeys(limits, catalogue);
  return limits;
}

function readName(given: unknown): string {
  if (isPlainLine(given, 64) && given.trim()) return given;
  throw invalidOption('name', 'one line of at most 64 characters', given);
}

function readExpiry(given: unknown, now: number): number | undefined {
  if (given === undefined) return undefined;
  const expiresAt = Math.floor(readDate('expiresAt', given));
  if (expiresAt > now) return expiresAt;
  throw errorWith('INVALID_OPTION', 'The expiry has passed already.');
}

async function add(
  { store, catalogue }: Parts,
  credential: Credential,
  options: GrantOptions,
): Promise<Grant> {
  checkOptions(options, 'A grant', 'role', 'name', 'families', 'names', 'expiresAt', 'actor');
  const now = nowInSeconds();
  const role = choice('role', options.role, ROLES);
  const grant = {
    id: randomBytes(8).toString('hex'),
    name: readName(options.name ?? role),
    role,
    ...readLimits(role, options, catalogue),
    formKey: newSecret(),
    expiresAt: readExpiry(options.expiresAt, now),
  };
  if (!(await store.addGrant(grant, credential, { actor: readActor(options.actor), now })))
    throw errorWith('INVALID_ARGUMENT', 'That certificate has a grant already. Revoke that grant first.');
  const serial = credential.kind === 'certificate' ? credential.key : undefined;
  return grantOf({ ...grant, createdAt: now, revokedAt: undefined, serial }, now);
}

export async function createToken(parts: Parts, options: GrantOptions): Promise<NewToken> {
  const token = TOKEN_PREFIX + newSecret();
  return { token, grant: await add(parts, { kind: 'token', key: hashOf(token) }, options) };
}

export async function grantCertificate(parts: Parts, serial: string, options: GrantOptions): Promise<Grant> {
  const { status, certificate } = recordOf(await requireCertificate(parts.store, serial), nowInSeconds());
  if (status !== 'valid' || !certificate) {
    const state = certificate ? status : 'on record without its content';
    throw errorWith('INVALID_ARGUMENT', `The certificate ${serial} is ${state}, so it cannot hold a grant.`);
  }
  return add(parts, { kind: 'certificate', key: serial }, options);
}

export async function listGrants({ store }: Parts): Promise<Grant[]> {
  const now = nowInSeconds();
  return (await store.grants()).map((stored) => grantOf(stored, now));
}

export async function revokeGrant(parts: Parts, id: unknown, options: Acting): Promise<Grant> {
  checkOptions(options, 'revokeGrant()', 'actor');
  const given = requiredText('id', id);
  const now = nowInSeconds();
  // Whoever finds a leaked token has the token, and not its id.
  const leaked = await parts.store.grantOf({ kind: 'token', key: hashOf(given) }, now);
  const wanted = leaked?.id ?? given;
  await parts.store.revokeGrant(wanted, { actor: readActor(options.actor), now });
  const grant = (await listGrants(parts)).find((one) => one.id === wanted);
  if (grant) return grant;
  throw errorWith('NOT_FOUND', 'There is no grant with that id or token.');
}

/** The prefix lets a scanner find a token that has leaked. */
export const TOKEN_PREFIX = 'certpath_';

export const newSecret = (): string => randomBytes(32).toString('base64url');

/** With 256 random bits there is nothing to guess, so a slow hash would add nothing. */
export const hashOf = (secret: string): string => createHash('sha256').update(secret).digest('hex');
