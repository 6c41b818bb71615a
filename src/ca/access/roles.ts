import { errorWith } from '../../base/errors.js';
import type { Grant, Role } from './types.js';

export const ROLES: readonly Role[] = ['admin', 'issuer', 'auditor'];

/** They issue and revoke. */
export const WRITERS: readonly Role[] = ['admin', 'issuer'];

/** They read everything, and have no limit of families or names. */
export const OVERSEERS: readonly Role[] = ['admin', 'auditor'];

export function requireRole({ role }: Grant, allowed: readonly Role[]): void {
  if (!allowed.includes(role))
    throw errorWith('FORBIDDEN', `This needs the role ${allowed.join(' or ')}, and yours is ${role}.`);
}
